package sched

import (
	"cmp"
	"runtime"
)

// A callback runs at most once, on the driver, with no task running.

// newCallback returns a step that calls fn on the driver once it is enqueued.
func newCallback(fn func()) *step {
	s := &step{fn: fn}
	s.init(callbackStep)
	return s
}

// keepOpen stops t from completing until the callback has run or been stopped.
func (s *step) keepOpen(t *Task) {
	s.task = t
	t.busy++
}

func (s *step) release() {
	if t := s.task; t != nil {
		s.task = nil
		t.busy--
		t.reviewChildren()
	}
}

// stop withdraws a callback, and reports whether it had yet to run.
func (s *step) stop() bool {
	if s.link.in == nil {
		return false
	}
	s.link.unlink()
	s.release()
	return true
}

// enqueueAll moves a list of callbacks to the ready queue.
func (l *Loop) enqueueAll(callbacks *list[*step]) {
	for s := range callbacks.all {
		s.link.unlink()
		l.enqueue(s)
	}
}

//go:noinline // see loopMethods
func (l *Loop) runCallback(s *step) {
	fn := s.fn
	if s.kind == postStep {
		fn = l.nextPost()
	} else {
		s.fn = nil
		defer s.release()
	}
	var err error
	if l.observers != nil {
		defer func() { l.root.observeOp(EventReturn, s.op(), err) }() // after a Goexit too
		l.observeCallback(s, fn)
	}
	err = l.invoke(s.kind, fn)
	runtime.KeepAlive(l)
}

func (l *Loop) observeCallback(s *step, fn func()) {
	goexits := l.goexits
	defer func() {
		if l.goexits != goexits {
			_ = l.invoke(s.kind, fn) // It has reported any panic.
		}
	}()
	e := l.newEvent(EventCallback, &l.root, nil, nil)
	e.Op, e.Entry = s.op(), cmp.Or(s.entry, entryOf(fn))
	l.emit()
}

// invoke calls a callback's function, and reports and returns its panic.
func (l *Loop) invoke(kind stepKind, fn func()) error {
	returned := false
	defer func() {
		l.inPostOrTimer = false
		if !returned {
			l.goexits++
		}
	}()
	l.inPostOrTimer = kind != callbackStep
	err := protect(fn)
	if err != nil {
		l.report(err)
	}
	returned = true
	return err
}

// flushCallbacks runs the callbacks and posts that are waiting now, and no task.
func (l *Loop) flushCallbacks() {
	l.checkInbox()
	posts := l.inbox.pending()
	var waiting []*step
	for s := range l.ready.all {
		if s.kind == callbackStep {
			waiting = append(waiting, s)
		}
	}
	for _, s := range waiting {
		if s.link.in != nil {
			s.link.unlink()
			l.runCallback(s)
		}
	}
	for range posts {
		l.runCallback(&l.posts)
	}
}
