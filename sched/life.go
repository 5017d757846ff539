package sched

import (
	"errors"

	"github.com/baton/baton/internal/unwind"
)

// A task's life is its body, then its children, then its cleanups. Only then is its result
// made final, and it is announced in that same step.

// live takes t through its phases. The later ones are deferred, so that they
// also run during a Goexit; a goroutine that is exiting can still suspend.
func (t *Task) live(b body) {
	returned := false
	defer func() {
		if !returned {
			t.crashed(recover())
		}
		if t.outcome == failed && (t.extra != nil || !t.children.empty()) {
			t.observeOp(EventFail, "", t.err)
		}
		t.finish()
	}()
	if err := b.run(t); err != nil {
		t.bodyFailed(err)
	}
	returned = true
}

func (t *Task) bodyFailed(err error) {
	t.outcome, t.err = failed, err
	if t.canceled != nil && t.canceled.explains(err) {
		if _, ok := errors.AsType[*CanceledError](err); !ok {
			t.err = &t.canceled.err
		}
		t.outcome = canceled
	}
}

// crashed records a panic or, given nil, a Goexit.
func (t *Task) crashed(value any) {
	t.outcome = failed
	if value != nil {
		t.err = join(t.err, newPanicError(value))
	} else if !matches(t.err, ErrGoexit) {
		t.err = join(t.err, ErrGoexit)
	}
}

func (t *Task) finish() {
	t.phase = max(t.phase, joining)
	if t.outcome == failed || t.hasUndelivered() {
		t.abortChildren()
	}
	if t.hasChildren() {
		t.joinChildren()
	}
	t.phase = cleaning
	if t.extra != nil {
		t.runCleanups()
	}
	t.complete()
	t.dropTies()
}

// hasChildren counts the callbacks that keep t open too.
func (t *Task) hasChildren() bool { return t.busy > 0 || !t.children.empty() }

// joinChildren waits, whatever happens, until t has no children.
func (t *Task) joinChildren() {
	for t.hasChildren() {
		t.reviewChildren()
		t.strand.begin(opJoin, nil)
		t.strand.beginWait(Forever, forChildren)
		t.strand.suspend()
	}
}

// reviewChildren acts on a fall in the number of t's children.
func (t *Task) reviewChildren() {
	if t.phase == inBody || t.busy > 0 {
		return
	}
	if !t.children.empty() {
		t.dismissDaemons()
	} else if s := t.strand; s.top == t && s.wait == forChildren {
		s.settle(0)
	}
}

// conclude makes t's result final.
func (t *Task) conclude() {
	if t.early && t.outcome == canceled {
		t.outcome, t.err = succeeded, nil
	}
	if t.extra != nil {
		if failures := append(t.takeFailures(), t.extra.errs...); len(failures) > 0 {
			if t.outcome == canceled {
				t.err = &unwind.Failure{Err: join(failures...)}
			} else {
				t.err = join(append([]error{t.err}, failures...)...)
			}
			t.outcome = failed
			t.extra.errs = nil
		}
	}
	if t.cutOff && !t.early && t.outcome == succeeded {
		t.outcome, t.err = canceled, &t.canceled.err
	}
	if expiry := t.expiry(); expiry != nil && t.outcome != succeeded {
		t.concludeExpired(expiry)
	}
	if t.outcome == failed && !t.scope && t.strand.readFailures != nil {
		t.recordOrigins()
	}
}

func (t *Task) concludeExpired(expiry error) {
	switch above := t.parent.canceled; {
	case t.outcome == failed:
		t.err = errors.Join(expiry, t.err)
	case above != nil && !t.shielded && t.scope:
		t.err = &overtakenError{expiry: expiry, by: &above.err}
	default:
		t.outcome, t.err = failed, expiry
	}
}

func (t *Task) complete() {
	if t.outcome != succeeded || t.canceled != nil || t.extra != nil {
		t.conclude()
		t.endPause()
	}
	t.stopDeadline()
	t.endContext(finished)
	l, parent := t.loop, t.parent
	t.phase, t.strand = completed, nil
	t.observe(EventEnd, t.err)
	if parent == nil {
		l.rootEnded()
		return
	}
	parent.disown(t)
	if t.scope {
		return
	}

	t.count(-1)
	t.rank = l.nextRank()
	l.drive.over = l.drive.over || l.drive.goal == t
	switch {
	case t.outcome == failed:
		t.receipt = unclaimed
	case t.outcome == canceled && !t.daemon && t.canceled == parent.canceled:
		parent.cutOff = true
	}
	t.announce()
	if s := parent.strand; s != nil && t.reservableBy(s) && s.aboutToAwait(t) {
		t.reserve()
	} else if t.receipt == unclaimed {
		t.route()
	}
	parent.reviewChildren()
}

func (l *Loop) nextRank() uint64 {
	l.lastRank++
	return l.lastRank
}

// announce queues t's callbacks, then its waiters.
func (t *Task) announce() {
	t.loop.checkInbox() // a waiter may have been granted a signal first
	if t.extra != nil {
		for callback := range t.extra.callbacks.all {
			t.expectReader(callback)
		}
		t.loop.enqueueAll(&t.extra.callbacks)
	}
	for !t.waiters.empty() {
		if w := t.waiters.head.item; w.watch != nil {
			w.watch.arrive(w.arm)
		} else {
			t.awaitedBy(w.strand)
			w.strand.settle(w.arm)
		}
	}
}
