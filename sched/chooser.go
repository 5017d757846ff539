package sched

import (
	"fmt"

	"github.com/baton/baton/internal/opname"
)

// WithChooser lets choose decide what runs next, wherever the rules leave that
// open. It is asked at every checkpoint and every switch, and returns an index
// into candidates. Index 0 is always what the loop would do without it. The slice
// is valid only during the call, and choose must change nothing on the loop,
// though it may call [Loop.Post] and [Task.Mark].
//
// A chooser that panics, calls [runtime.Goexit] or returns a bad index is dropped, and the
// error handler is told. A Goexit also ends its goroutine, as described at [WithObserver].
func WithChooser(choose func(candidates []Candidate) int) LoopOption {
	mustHave(choose != nil, "WithChooser", "function")
	return LoopOption{func(c *config) { c.chooser = choose }}
}

// A Candidate is something that could run next: a task that is ready or at a checkpoint,
// a timer with the earliest deadline that is due, the oldest post, or the oldest other
// callback. Until a new child first suspends, the only candidates are that child and its
// starter. It belongs to the loop.
type Candidate struct {
	// Task is the task that would run or, for a deadline, be canceled. A scope
	// stands for the task that it runs in. It is nil for a callback, and for a
	// starter that is not a task.
	Task *Task

	// Op and Objects are the operation that the task is about to make, or to
	// return from. Besides those given to [Task.Checkpoint], Op may be "Go" (a
	// starter), "Join", "Deadline", "Post", "AfterFunc" or "Callback".
	Op      string
	Objects []*Object

	Timer bool // choosing it fires a timer
}

// choosesAnother asks the chooser whether s should give way at its checkpoint.
func (l *Loop) choosesAnother(s *strand) bool {
	l.offer(&s.turn)
	if s.newborn {
		starter := Candidate{Op: opname.Go}
		if s.starter != nil {
			starter.Task = s.starter.strand.base
		}
		l.candidates, l.offered = append(l.candidates, starter), append(l.offered, nil)
	} else {
		l.offerReady()
	}
	chosen := l.ask()
	if chosen == &s.turn {
		return false
	}
	l.chosen = chosen
	return true
}

// chosenStep returns the ready step that the chooser wants.
func (l *Loop) chosenStep() *step {
	chosen := l.chosen
	l.chosen = nil
	if chosen != nil && chosen.link.in == &l.ready {
		return chosen
	}
	l.offerReady()
	return l.ask()
}

func (l *Loop) offerReady() {
	earliest, sawCallback := never, false
	for n := l.ready.head; n != nil; n = n.next {
		s := n.item
		switch {
		case s.isTimer() && s.when > earliest, s.kind == callbackStep && sawCallback:
			continue
		case s.isTimer():
			earliest = s.when
		case s.kind == callbackStep:
			sawCallback = true
		}
		l.offer(s)
	}
}

func (l *Loop) offer(s *step) {
	l.candidates, l.offered = append(l.candidates, Candidate{}), append(l.offered, s)
	c := &l.candidates[len(l.candidates)-1] // filled in place, since copying what has just been written stalls
	if c.Op, c.Timer = s.op(), s.isTimer(); s.strand != nil {
		c.Task, c.Objects = s.strand.base, s.strand.objects
	} else if s.kind == deadlineStep {
		c.Task = s.task.strand.base
	}
}

// ask puts the offered steps to the chooser, and withdraws the offer.
func (l *Loop) ask() *step {
	candidates, offered := l.candidates, l.offered
	l.candidates, l.offered = candidates[:0], offered[:0]
	i := l.callChooser(candidates)
	if i < 0 || i >= len(offered) {
		l.chooser = nil
		l.reportHook("the chooser", fmt.Errorf("it chose index %d of %d candidates", i, len(offered)))
		i = 0
	}
	return offered[i]
}

// callChooser returns 0 if the chooser panics.
func (l *Loop) callChooser(candidates []Candidate) (i int) {
	returned := false
	defer func() {
		if !returned {
			l.chooser = nil
			l.hookEnded("the chooser", recover())
		}
	}()
	i = l.chooser(candidates)
	returned = true
	return i
}

func (s *step) op() string {
	switch s.kind {
	case postStep:
		return opname.Post
	case afterFuncStep:
		return opname.AfterFunc
	case callbackStep:
		return opname.Callback
	case deadlineStep:
		return opname.Deadline
	default:
		return s.strand.op
	}
}
