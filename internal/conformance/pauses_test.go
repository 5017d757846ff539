package conformance_test

import (
	"slices"

	"github.com/baton/baton/sched"
)

// pauses is a model of who is paused, and of the semaphore's line, which a pause must not hold up.
type pauses struct {
	paused   map[*sched.Task]int
	canceled map[*sched.Task]bool

	wants map[*sched.Task]int // permits that a task is trying to acquire
	line  []*sched.Task       // those of the tasks that are parked
	woken map[*sched.Task]int // permits that a task may have been granted, and has yet to use
}

func newPauses() pauses {
	return pauses{
		paused: map[*sched.Task]int{}, canceled: map[*sched.Task]bool{},
		wants: map[*sched.Task]int{}, woken: map[*sched.Task]int{},
	}
}

// pause pauses t for a while or, sometimes, for good.
func (f *frame) pause(t *sched.Task, in instruction) error {
	resume := t.Pause()
	f.paused[t]++
	if in.B%3 > 0 {
		f.t.Loop().AfterFunc(delay(in.B), func() { f.paused[t]--; resume() })
	}
	return nil
}

// contend starts tasks that form a line at the semaphore, which is otherwise seldom long.
func (f *frame) contend(in instruction) error {
	for _, weight := range []int{in.A, in.B, in.Options} {
		acquire := instruction{Op: "acquire", A: weight, Body: []instruction{{Op: "sleep", A: in.B}}}
		if err := f.spawn(f.t, instruction{Body: []instruction{acquire}}); err != nil {
			return err
		}
	}
	return nil
}

func (p *pauses) isPaused(t *sched.Task) bool {
	for ; t != nil; t = t.Parent() {
		if p.paused[t] > 0 && !p.canceled[t] {
			return true
		}
	}
	return false
}

// want records that t is about to wait for n permits, until done is called.
func (p *pauses) want(t *sched.Task, n int) (done func()) {
	p.wants[t] = n
	return func() {
		delete(p.wants, t)
		delete(p.woken, t)
	}
}

func (w *world) observePauses(e sched.Event) {
	if !w.real && (e.Time > w.now || e.Kind == sched.EventDeadlock) {
		w.expectNoPermitIsKeptBack()
	}
	w.now = e.Time
	switch e.Kind {
	case sched.EventCancel:
		w.canceled[e.Task] = true
	case sched.EventDeadlock:
		w.canceled[e.Task] = true // Unwinding may end a pause of Root.
	case sched.EventResume:
		starting := e.Op == "" || e.Op == "Go"
		w.expect(starting || w.hookExits > 0 || !w.isPaused(e.Task), "task %d ran while it was paused", e.Task.ID())
	case sched.EventSuspend:
		if w.wants[e.Task] > 0 && e.Limit > 0 {
			w.line = append(w.line, e.Task)
		}
	case sched.EventWake, sched.EventTimer:
		w.line = slices.DeleteFunc(w.line, func(t *sched.Task) bool { return t == e.Task })
		if e.Kind == sched.EventWake && !e.Canceled && w.wants[e.Task] > 0 {
			w.woken[e.Task] = w.wants[e.Task]
		}
	}
}

// expectNoPermitIsKeptBack is called when nothing was ready.
func (w *world) expectNoPermitIsKeptBack() {
	if len(w.line) == 0 || w.hookExits > 0 {
		return
	}
	free := permits - w.permits
	for _, n := range w.woken {
		free -= n
	}
	first := w.line[0]
	w.expect(w.wants[first] > free, "task %d waits for %d permits, and %d are free", first.ID(), w.wants[first], free)
}
