package sched

import "github.com/baton/baton/internal/opname"

// A strand's scopes form a chain from its base to its top, and only the top runs or waits.

// Scope runs fn as a child of t on t's own coroutine, and returns the child's
// error once it has completed, with its own children and cleanups. Inside fn,
// suspend with the Task that it is given, not with t.
//
// Entering is a checkpoint: if t is canceled or has a child's failure to
// deliver, Scope returns that without running fn. If another child of t fails
// meanwhile, the scope is canceled and Scope returns the [*ChildError]; but a
// scope that succeeds all the same, or fails on its own account, returns that,
// and the ChildError goes to t's next checkpoint. A [Shielded] scope is always
// entered, and neither kind of interruption reaches it.
func (t *Task) Scope(fn func(*Task) error, opts ...Option) error {
	mustHave(fn != nil, "Scope", "function")
	t.mustBeRunning("Scope")
	scope := t.newScope(entryOf(fn), opts)
	if int(scope.depth) > t.loop.maxDepth {
		if err := t.admit(opname.Scope, scope); err != nil {
			return err
		}
		return t.loop.depthError()
	}
	return t.inScope(opname.Scope, scope, plainBody(fn))
}

func (t *Task) newScope(entry uintptr, opts []Option) *Task {
	scope := new(Task)
	scope.init(t.loop, t, entry, opts)
	scope.daemon = false
	return scope
}

// admit is the checkpoint at a scope's entry.
func (t *Task) admit(op string, scope *Task) error {
	t.mayGiveWay(op)
	if scope.shielded {
		return nil
	}
	return t.interruption()
}

func (t *Task) inScope(op string, scope *Task, b body) error {
	if err := t.admit(op, scope); err != nil {
		return err
	}
	t.runScope(op, scope, b)
	if scope.outcome != canceled || scope.shielded || scope.canceled == t.canceled || scope.expiry() != nil {
		return scope.err
	}
	t.strand.begin(op, nil) // it awaits no child in particular
	if err := t.interruption(); err != nil {
		return err
	}
	return scope.err
}

func (t *Task) runScope(op string, scope *Task, b body) {
	s, returned := t.strand, false
	t.prepareScope(op, scope, b)
	s.top, t.loop.running = scope, scope
	defer func() {
		s.top, t.loop.running = t, t
		if !returned {
			t.exitedThrough(scope)
		}
	}()
	scope.live(b)
	returned = true
}

func (t *Task) prepareScope(op string, scope *Task, b body) {
	goexits := t.loop.goexits
	defer func() {
		if t.loop.goexits != goexits {
			t.runScope(op, scope, b)
			t.exitedThrough(scope)
		}
	}()
	scope.strand, scope.scope = t.strand, true
	scope.enterTree(op)
}

// exitedThrough keeps the result of a scope that a Goexit left, since there is
// no caller to return it to.
func (t *Task) exitedThrough(scope *Task) {
	if scope.outcome != failed {
		return
	}
	if t.outcome == canceled {
		t.err = nil // A failure must not match the cancellation.
	}
	t.outcome, t.err = failed, join(t.err, scope.err)
}

// innerScope returns the scope that t is inside, if any.
func (t *Task) innerScope() *Task {
	var inner *Task
	for scope := t.strand.top; scope != t; scope = scope.parent {
		inner = scope
	}
	return inner
}
