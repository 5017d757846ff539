package sched

import "slices"

// OnLeave sets a function that is called after a waiter has left the list without being
// granted. It is for a primitive whose first waiter can hold up others, such as a weighted
// semaphore, which must then serve the list again. The waiter cannot do that itself, since
// it may be paused.
//
// fn is called before the waiter's Wait or [Task.Park] returns or, if the waiter is paused,
// between two steps of the loop. It may grant waiters, and must not suspend or start tasks.
// It applies to waits that begin afterwards. If it panics between steps, it is dropped and
// the error handler is told.
func (w *WaitList[T]) OnLeave(fn func()) {
	mustHave(fn != nil, "WaitList.OnLeave", "function")
	w.line.onLeave = &fn
}

//go:noinline // It is rare, and would enlarge the frame of every wake-up.
func (s *strand) addOnLeave(fn *func()) { s.more().onLeave = append(s.more().onLeave, fn) }

// callOnLeave calls the OnLeave functions of the lists that s has left.
//
//go:noinline // see runStrand
func (s *strand) callOnLeave() {
	for s.extra != nil && len(s.extra.onLeave) > 0 {
		fn := s.extra.onLeave[0]
		s.extra.onLeave = slices.Delete(s.extra.onLeave, 0, 1)
		(*fn)()
	}
}

// passOnLeaveToLoop is callOnLeave for a strand that cannot run now. The loop makes the calls
// without a step of their own, which would be a choice that recorded schedules do not have.
func (s *strand) passOnLeaveToLoop() {
	if s.extra == nil || len(s.extra.onLeave) == 0 {
		return
	}
	l := s.loop
	l.onLeave = append(l.onLeave, s.extra.onLeave...)
	s.extra.onLeave = nil
	if !l.drive.active {
		l.callHost()
	}
}

// callOnLeave makes the calls that strands have passed to the loop.
func (l *Loop) callOnLeave() {
	for len(l.onLeave) > 0 {
		fn := l.onLeave[0]
		l.onLeave = l.onLeave[1:]
		l.callOnLeaveAsHook(fn)
	}
	l.onLeave = nil
}

func (l *Loop) callOnLeaveAsHook(fn *func()) {
	returned := false
	defer func() {
		if !returned {
			*fn = func() {}
			l.hookEnded("an OnLeave function", recover())
		}
	}()
	(*fn)()
	returned = true
}
