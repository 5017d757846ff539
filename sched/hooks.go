package sched

import (
	"fmt"
	"time"

	"github.com/baton/baton/internal/opname"
)

// A hook is a user's function that the loop calls in the middle of its bookkeeping: an observer,
// the chooser, the jitter function, the delay function, or an OnLeave function of a paused waiter.
// This file has the chooser, which orders what is ready, and the jitter function, which makes
// timers late. The delay function is in hooks_delay.go, observers are in hooks_observer.go, and
// hooks_failure.go handles a hook that does not return.

// hooks holds a loop's hooks, and the state that calling them needs.
type hooks struct {
	observers []observer
	observed  kindSet // the kinds that any observer wants
	event     Event   // the latest event

	chooser    func([]Candidate) int
	candidates candidateList
	chosen     *workItem // the chooser's choice at a checkpoint, if that has yet to run

	jitter func(due time.Time) time.Duration
	delay  *delayHook // nil without WithDelays

	goexits int // how many times a hook or a callback has called Goexit
}

// Low level: WithChooser lets choose decide what runs next, wherever the rules leave that
// open. choose is called at every checkpoint and every switch, and returns an index
// into candidates. Index 0 is always what the loop would do without a chooser. The slice
// is valid only during the call. choose must change nothing on the loop,
// though it may call [Loop.Post] and [Task.Mark].
//
// A chooser that panics, calls [runtime.Goexit] or returns an invalid index is dropped, and the
// failure goes to the error handler. A Goexit also ends its goroutine; see [WithObserver].
func WithChooser(choose func(candidates []Candidate) int) LoopOption {
	mustHave(choose != nil, "WithChooser", "function")
	return LoopOption{func(l *Loop) { l.hooks.chooser = choose }}
}

// Low level: A Candidate is something that a chooser could run next: a task that is ready or at
// a checkpoint, one of the earliest timers that are due, the oldest post, or the oldest
// other callback. Until a new child first suspends, the only candidates are that child and the
// code that started it. A Candidate belongs to the loop.
type Candidate struct {
	// Task is the task that would run or, for a deadline, be canceled. For a scope, it is the
	// task that the scope runs in. It is nil for a callback, and for code that has started a
	// child and is not a task.
	Task *Task

	// Op and Objects are the operation that the task is about to make, or to
	// return from. Besides those given to [Task.Checkpoint], Op may be "Go" (for the code that
	// started a child), "Join", "Deadline", "Post", "AfterFunc" or "Callback".
	Op      string
	Objects []*Object

	Timer bool // Choosing it fires a timer.
}

// A candidateList is the question that is being built for the chooser. The two slices are
// parallel, and are empty between questions.
type candidateList struct {
	shown []Candidate
	items []*workItem // nil for a starter, which has no item
}

func (cl *candidateList) add(item *workItem) {
	cl.items = append(cl.items, item)
	// The candidate is filled in place, because copying a struct that has just been written
	// field by field stalls the processor.
	cl.shown = append(cl.shown, Candidate{})
	c := &cl.shown[len(cl.shown)-1]
	c.Op = item.op()
	c.Timer = item.isTimer()
	if co := item.coroutine; co != nil {
		c.Task = co.task
		c.Objects = co.op.objects
	} else if item.kind == workDeadline {
		c.Task = item.task.coroutine.task
	}
}

// addStarter adds the code that is inside a call of Go. starter is nil if that is not a task.
func (cl *candidateList) addStarter(starter *Task) {
	c := Candidate{Op: opname.Go}
	if starter != nil {
		c.Task = starter.coroutine.task
	}
	cl.items = append(cl.items, nil)
	cl.shown = append(cl.shown, c)
}

// addReadyCandidates adds the ready items that the rules allow to run next. Timers must fire in
// the order that they are due, and before a task that was delayed for them. Callbacks must run in
// the order queued.
func (l *Loop) addReadyCandidates() {
	earliestTimer := never
	sawCallback := false
	for node := l.ready.Front(); node != nil; node = node.Next() {
		item := node.Value
		switch {
		case item.isTimer():
			if item.due > earliestTimer {
				continue
			}
			earliestTimer = item.due
		case item.kind == workCallback:
			if sawCallback {
				continue
			}
			sawCallback = true
		case earliestTimer != never && l.hooks.delay.isDelayed(item):
			continue
		}
		l.hooks.candidates.add(item)
	}
}

// askWhetherToYield asks the chooser what should run at co's checkpoint, and reports whether that
// is something other than co. It saves the choice for chooseReadyItem.
func (l *Loop) askWhetherToYield(co *taskCoroutine) bool {
	l.hooks.candidates.add(&co.resumeItem)
	if co.inFirstRun {
		l.hooks.candidates.addStarter(co.starter)
	} else {
		l.addReadyCandidates()
	}
	chosen := l.askChooser()
	if chosen == &co.resumeItem {
		return false
	}
	l.hooks.chosen = chosen
	return true
}

// chooseReadyItem returns the ready item that the chooser wants to run next. It asks the chooser,
// unless that has just chosen at a checkpoint.
func (l *Loop) chooseReadyItem() *workItem {
	chosen := l.hooks.chosen
	l.hooks.chosen = nil
	if chosen == nil || !l.ready.Contains(&chosen.link) {
		l.addReadyCandidates()
		chosen = l.askChooser()
	}
	l.hooks.delay.forget(chosen)
	return chosen
}

// askChooser shows the candidates to the chooser, empties their list, and returns the choice.
func (l *Loop) askChooser() *workItem {
	shown := l.hooks.candidates.shown
	items := l.hooks.candidates.items
	// The list is emptied first, in case the chooser calls Goexit.
	l.hooks.candidates.shown = shown[:0]
	l.hooks.candidates.items = items[:0]
	i := l.callChooser(shown)
	if i < 0 || i >= len(items) {
		l.hooks.chooser = nil
		l.reportHookFailure("the chooser", fmt.Errorf("it chose index %d of %d candidates", i, len(items)))
		i = 0
	}
	return items[i]
}

// callChooser returns the chooser's answer, or 0 if the chooser panics.
func (l *Loop) callChooser(candidates []Candidate) (i int) {
	returned := false
	defer func() {
		if !returned {
			l.hooks.chooser = nil
			l.handleHookFailure("the chooser", recover())
		}
	}()
	i = l.hooks.chooser(candidates)
	returned = true
	return i
}

// Low level: WithJitter makes timers late. Whenever the loop sets the timer of a sleep, a time
// limit, a deadline or a [Loop.AfterFunc], it calls delay with the time that the timer is due,
// and postpones the timer by the result. A negative delay counts as none. Like a chooser, delay
// must change nothing on the loop, and is dropped if it panics or calls [runtime.Goexit].
func WithJitter(delay func(due time.Time) time.Duration) LoopOption {
	mustHave(delay != nil, "WithJitter", "function")
	return LoopOption{func(l *Loop) { l.hooks.jitter = delay }}
}

// callJitter returns the delay for a timer, or 0 if the jitter function panics.
func (l *Loop) callJitter(due instant) (delay time.Duration) {
	returned := false
	defer func() {
		if !returned {
			l.hooks.jitter = nil
			l.handleHookFailure("the jitter", recover())
		}
	}()
	delay = l.hooks.jitter(l.time.timeOf(due))
	returned = true
	return max(delay, 0)
}
