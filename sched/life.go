package sched

import (
	"errors"

	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/internal/opname"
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
		t.finish()
	}()
	if err := b.run(t); err != nil {
		t.bodyFailed(err)
	}
	returned = true
}

func (t *Task) bodyFailed(err error) {
	t.outcome, t.err = failed, err
	if t.loop.time.real {
		t.noticeDeadlineOnReturn(err)
	}
	if t.canceled != nil && t.isOnlyCancellation(err) {
		if !errtree.Has[*CanceledError](err) {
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
	} else if !errtree.Is(t.err, ErrGoexit) {
		t.err = join(t.err, ErrGoexit)
	}
}

// finish takes t from the end of its body to its completion. If a Goexit cuts it short,
// calling it again does the rest.
func (t *Task) finish() {
	l := t.loop
	goexits := l.goexits
	defer func() {
		finished := t.ties == &l.noTies // Dropping the ties is the last step.
		if l.goexits != goexits && !finished {
			t.finish()
		}
	}()
	if t.phase == inBody {
		t.phase = joining
		if t.outcome == failed && (t.extra != nil || !t.children.empty()) {
			t.observeOp(EventFail, "", t.err)
		}
	}
	if t.phase != completed {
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
	}
	t.leaveTree()
	t.dropTies()
}

// hasChildren counts the callbacks that keep t open too.
func (t *Task) hasChildren() bool { return t.busy > 0 || !t.children.empty() }

// joinChildren waits, whatever happens, until t has no children.
func (t *Task) joinChildren() {
	for t.hasChildren() {
		t.reviewChildren()
		t.strand.begin(opname.Join, nil)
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
		t.takeFailures()
		if failures := t.extra.errs; len(failures) > 0 {
			if t.outcome == canceled {
				t.err = &unwind.Failure{Err: join(failures...)}
			} else {
				t.err = join(append([]error{t.err}, failures...)...)
			}
			t.outcome = failed
			t.extra.errs = nil
			if t.scope {
				t.strand.more().cleanupFailure = t.err
			}
		}
	}
	if t.cutOff && !t.early && t.outcome == succeeded {
		t.outcome, t.err = canceled, &t.canceled.err
	}
	if expiry := t.expiry(); expiry != nil && t.outcome != succeeded {
		t.concludeExpired(expiry)
	}
	if t.outcome == failed && !t.scope && t.strand.extra != nil {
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
		t.endPause()
		t.conclude()
	}
	t.stopDeadline()
	t.endContext(finished)
	t.phase, t.strand = completed, nil
	t.observe(EventEnd, t.err)
}

// leaveTree takes a completed task from its parent, and passes its result on.
func (t *Task) leaveTree() {
	l, parent := t.loop, t.parent
	switch {
	case parent == nil:
		l.rootEnded()
		return
	case t.scope:
		parent.disown(t)
		return
	case t.link.in != nil: // It is not there if a hook's Goexit cut an earlier call short.
		parent.disown(t)
		t.recordCompletion()
	}
	t.announce()
	if s := parent.strand; s != nil && t.reservableBy(s) && s.aboutToAwait(t) {
		t.reserve()
	} else if t.receipt == unclaimed && !t.isRouted() {
		t.route()
	}
	parent.reviewChildren()
}

func (t *Task) recordCompletion() {
	l := t.loop
	t.count(-1)
	t.rank = l.nextRank()
	l.drive.over = l.drive.over || l.drive.goal == t
	switch {
	case t.outcome == failed:
		t.receipt = unclaimed
	case t.outcome == canceled && !t.daemon && t.canceled == t.parent.canceled:
		t.parent.cutOff = true
	}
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
