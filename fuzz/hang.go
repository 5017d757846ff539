package fuzz

import (
	"maps"

	"github.com/baton/baton/internal/opname"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

// A hang is the shape of a deadlock, or of a run at the step limit, in places in the source.
type hang struct {
	waiting  places // where stuck tasks wait
	holding  places // those of them that hold what another waits for
	spinning places // the functions of the tasks that still take steps
	after    int    // the steps until only those did, if they are known
}

type places map[string]bool

func (p places) within(other places) bool {
	for place := range p {
		if !other[place] {
			return false
		}
	}
	return true
}

func hangOf(stuck, spinning []*actor) *hang {
	h := &hang{waiting: places{}, holding: places{}, spinning: places{}}
	lines, holders := map[*sched.Task]string{}, []*sched.Task(nil)
	for _, a := range stuck {
		if state := a.state(); state.Op != opname.Join {
			lines[a.task] = state.Op + " " + stacks.UserLine(state.Stack)
			h.waiting[lines[a.task]], holders = true, append(holders, state.Holders...)
		}
	}
	for _, holder := range holders {
		h.holding[lines[holder]] = true
	}
	for _, a := range spinning {
		if a.role == "" {
			h.spinning[stacks.Position(a.task.Source())] = true
		}
	}
	return h
}

// isLike lets bystanders differ, since shrinking changes which are caught up in a hang.
func (h *hang) isLike(other *hang) bool {
	if h == nil || other == nil {
		return h == other
	}
	shared := len(h.waiting) == 0
	for place := range h.waiting {
		shared = shared || other.waiting[place]
	}
	return shared && maps.Equal(h.holding, other.holding) && other.spinning.within(h.spinning)
}

// live returns the tasks that have not ended.
func (c *cast) live() (tasks []*actor) {
	for _, a := range c.actors[1:] {
		if a.role == "" && !a.ended {
			tasks = append(tasks, a)
		}
	}
	return tasks
}

// state is that of a live task's innermost scope.
func (a *actor) state() sched.State { return a.task.State().In.State() }
