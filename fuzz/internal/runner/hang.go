package runner

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/baton/baton/fuzz/internal/plural"
	"github.com/baton/baton/fuzz/internal/schedule"
	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/fuzz/internal/story"
	"github.com/baton/baton/internal/opname"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

// stopIfAtLimit stops the run if it may take no more steps.
func (r *Run) stopIfAtLimit() {
	if r.log.len() >= r.config.Settings.MaxSteps {
		r.stopForLimit()
	}
}

func (r *Run) stopForLimit() {
	if r.Stopped() {
		return
	}
	failure := &search.Failure{Err: search.ErrStepLimit, Signature: search.Signature{Site: "step limit"}}
	// The details are added in the posted function. By then every task is suspended, and so can be
	// asked what it is waiting for.
	r.beginTeardown(failure, func() {
		activity := newActivity(r.log.steps, &r.actors)
		failure.Err = fmt.Errorf("%w of %d, at %v of virtual time; if it only needs more, raise MaxSteps%s",
			search.ErrStepLimit, r.config.Settings.MaxSteps, r.now, activity.report())
		failure.Signature.Hang = newHang(activity.stuck, activity.spinning)
		r.teardown.spinningFrom = activity.spinningFrom(r.actors.all)
		r.cancelMain()
	})
}

// newHang returns the places in the source at which the given actors are stuck or spinning.
func newHang(stuck, spinning []*actor) *search.Hang {
	hang := &search.Hang{Waiting: search.Places{}, Holding: search.Places{}, Spinning: search.Places{}}
	placeOf := map[*sched.Task]string{}
	var holders []*sched.Task
	for _, a := range stuck {
		state := a.state()
		if state.Op == opname.Join {
			continue // A task that waits for its children is stuck only because they are.
		}
		place := state.Op + " " + stacks.UserLine(state.Stack)
		placeOf[a.task] = place
		hang.Waiting[place] = true
		holders = append(holders, state.Holders...)
	}
	for _, holder := range holders {
		// The place is "" for a holder that is running, joining or has ended. That counts too.
		hang.Holding[placeOf[holder]] = true
	}
	for _, a := range spinning {
		if a.isTask() {
			hang.Spinning[stacks.Position(a.task.Source())] = true
		}
	}
	return hang
}

// An activity sorts the actors of a run at the step limit by whether they are still taking steps.
// That matters because a single periodic task keeps the loop from ever reporting a deadlock.
type activity struct {
	steps  []schedule.Step
	window int // how many of the last steps count as recent

	// These are indexed by actor.
	recentSteps []int // how many recent steps the actor took
	lastStep    []int // the number of its last step, counting from 1, or 0 if it took none

	spinning []*actor // those that took a recent step or started recently, the busiest first
	joining  []*actor // the other live tasks that are waiting for their children
	stuck    []*actor // the remaining live tasks

	recentByEnded int // how many recent steps were taken by tasks that have since ended
}

func newActivity(steps []schedule.Step, actors *actorTable) *activity {
	act := &activity{
		steps:       steps,
		window:      max(len(steps)/4, 1),
		recentSteps: make([]int, len(actors.all)),
		lastStep:    make([]int, len(actors.all)),
	}
	firstRecent := len(steps) - act.window
	for i := range steps {
		index := steps[i].ActorIndex
		act.lastStep[index] = i + 1
		if i >= firstRecent {
			act.recentSteps[index]++
		}
	}

	for _, a := range actors.exceptRoot() {
		recent := act.recentSteps[a.index]
		switch {
		case a.ended:
			act.recentByEnded += recent
		case !a.isTask() && recent == 0:
			// An idle callback or deadline is not waiting for anything.
		case recent > 0 || a.startedAt >= firstRecent:
			act.spinning = append(act.spinning, a)
		case a.state().Op == opname.Join:
			act.joining = append(act.joining, a)
		default:
			act.stuck = append(act.stuck, a)
		}
	}
	slices.SortStableFunc(act.spinning, func(a, b *actor) int {
		return cmp.Compare(act.recentSteps[b.index], act.recentSteps[a.index])
	})
	return act
}

// idleSince returns the number of steps that had been taken when the actor last did anything.
func (act *activity) idleSince(a *actor) int { return max(act.lastStep[a.index], a.startedAt) }

// spinningFrom estimates after how many steps only the spinning was left. An actor that was idle
// for the whole second half of the run is surely not spinning, so the estimate is the last step
// that any such actor took. It is never 0, which in teardown.spinningFrom means unset.
func (act *activity) spinningFrom(actors []*actor) int {
	from := 1
	for _, a := range actors {
		if since := act.idleSince(a); since < len(act.steps)/2 {
			from = max(from, since)
		}
	}
	return from
}

// report lists the actors, as indented lines that continue an error message.
func (act *activity) report() string {
	var text strings.Builder
	writeActors(&text, "stuck:", slices.Concat(act.stuck, act.joining), func(a *actor) string {
		since := act.idleSince(a)
		if since == 0 {
			return "since the start"
		}
		return fmt.Sprintf("since step %d, at %v", since, act.steps[since-1].Time)
	})
	writeActors(&text, fmt.Sprintf("spinning, in the last %d steps:", act.window), act.spinning, func(a *actor) string {
		return plural.Count(act.recentSteps[a.index], "step")
	})
	if act.recentByEnded > 0 {
		fmt.Fprintf(&text, "\n  and %d of the last %d steps were taken by tasks that have ended",
			act.recentByEnded, act.window)
	}
	return text.String()
}

// writeActors writes one section of a report, unless it would be empty.
func writeActors(text *strings.Builder, title string, actors []*actor, note func(*actor) string) {
	const maxListed = 20
	if len(actors) == 0 {
		return
	}
	text.WriteString("\n  " + title)
	for _, a := range actors[:min(len(actors), maxListed)] {
		if a.isTask() {
			state := a.state()
			fmt.Fprintf(text, "\n    %v #%d %v (%s)", state.In, state.In.ID(), state, note(a))
		} else {
			fmt.Fprintf(text, "\n    %s (%s)", story.ActorName(a.describe()), note(a))
		}
	}
	if len(actors) > maxListed {
		fmt.Fprintf(text, "\n    and %d more", len(actors)-maxListed)
	}
}
