package sched

import "io"

// A cleanup is one Own or Defer entry: closer or fn. It leaves its task's list before it
// runs, so it runs exactly once.
type cleanup struct {
	closer io.Closer
	fn     func(*Task) error
}

type asyncCloser interface{ CloseAsync(done func(error)) }

// CloserFunc adapts a plain function to [io.Closer], for [Await] and [Task.Own]. It runs
// on the loop.
type CloserFunc func()

// Close calls f, if it is not nil, and returns nil.
func (f CloserFunc) Close() error {
	if f != nil {
		f()
	}
	return nil
}

// Own has c closed when t ends, as by [Task.Defer]. If c also has the method
//
//	CloseAsync(done func(error))
//
// that is called instead, and t waits for done, which any goroutine may call.
// If t has already completed, c is closed now and an error goes to the error handler.
func (t *Task) Own(c io.Closer) {
	mustHave(c != nil, "Own", "closer")
	t.addCleanup(cleanup{closer: c})
}

// Defer has fn run when t ends, however it ends: after its body has returned and
// its children have completed. A Go defer statement in the body runs sooner,
// while children may still be running.
//
// Entries run last first, each in a shielded scope, so they may wait. Their errors
// are joined into t's result. If t has already completed, fn runs now, as a
// top-level task; if the loop has closed too, Defer panics.
func (t *Task) Defer(fn func(*Task) error) {
	mustHave(fn != nil, "Defer", "function")
	t.addCleanup(cleanup{fn: fn})
}

func (t *Task) addCleanup(c cleanup) {
	l := t.loop
	switch {
	case t.phase != completed:
		t.more().cleanups = append(t.more().cleanups, c)
	case l.root.phase != completed:
		// No limit applies: refusing it would leak the resource.
		late := l.root.newScope(c.entry(), nil)
		c.configure(late)
		late.count(1)
		l.launch(late, c)
	case c.closer == nil:
		panic("sched: Defer after the loop has closed: nothing is left to run it")
	default:
		if err := c.closer.Close(); err != nil {
			l.report(err)
		}
	}
}

// runCleanups runs t's entries, and waits for any children that they give t.
func (t *Task) runCleanups() {
	finished := false
	defer func() {
		if !finished { // an entry called Goexit, which ends t but spares no other entry
			t.finish()
		}
	}()
	for x := t.extra; len(x.cleanups) > 0; t.joinChildren() {
		last := len(x.cleanups) - 1
		c := x.cleanups[last]
		x.cleanups[last] = cleanup{}
		x.cleanups = x.cleanups[:last]
		t.runCleanup(c)
	}
	finished = true
}

// runCleanup runs c in a shielded scope of the running task t.
func (t *Task) runCleanup(c cleanup) {
	scope := t.newScope(c.entry(), nil)
	c.configure(scope)
	t.runScope(c.op(), scope, c)
	if scope.outcome == failed {
		t.more().errs = append(t.more().errs, scope.err)
	}
}

func (c cleanup) run(t *Task) error {
	if c.fn != nil {
		return c.fn(t)
	}
	async, ok := c.closer.(asyncCloser)
	if !ok {
		return c.closer.Close()
	}
	// No checkpoint comes first: nothing may get between a resource and its closing.
	_, err := awaitCallback(t, "CloseAsync", func(resume func(struct{}, error) bool) io.Closer {
		async.CloseAsync(func(err error) { resume(struct{}{}, err) })
		return nil
	})
	return err
}

func (c cleanup) configure(t *Task) {
	t.shielded = true
	if c.closer != nil {
		t.name = "close"
	}
}

func (c cleanup) entry() uintptr { return entryOf(c.fn) }

func (c cleanup) op() string {
	if c.closer != nil {
		return "Own"
	}
	return "Defer"
}
