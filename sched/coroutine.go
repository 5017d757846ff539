package sched

import (
	"github.com/baton/baton/coro"
	"github.com/baton/baton/internal/opname"
)

// A taskCoroutine is the coroutine that runs one task and that task's scopes. It holds the state
// of their one wait, and is reused from task to task, so waiting allocates nothing.
//
// A coroutine is always in one of four states:
//
//   - running: Loop.running is its innermost task.
//   - starting a child: startingChild is set, and the child is running or starting one itself.
//   - ready: resumeItem is in the ready queue, or withheld by a pause.
//   - parked: wait.kind is set, and resumeItem may be the wait's timer.
//
// Each parked task has a coroutine, so its size matters in two ways. The struct is 384 bytes, which
// is one of the allocator's size classes, so a new field belongs in extra. And a goroutine's first
// stack has about 1 KiB for frames, and doubles if a task needs more. So the functions that are on
// the stack during a wait keep their frames small, by leaving what they can to other functions
// that have returned by then.
type taskCoroutine struct {
	loop      *Loop
	fiber     *coro.Fiber        // the goroutine itself; the other fields are the scheduler's state for it
	fiberMain func() *coro.Fiber // calls runCoroutine; kept to save an allocation for each task

	task      *Task
	body      body
	innermost *Task // the innermost scope that task is inside, or else task itself

	// A new task runs inside its starter's call of Go, and gives control back to the starter
	// when it first suspends. Until then inFirstRun is set, and starter is the task that called
	// Go, or nil if that was a callback or the host.
	starter       *Task
	inFirstRun    bool
	startingChild bool // This coroutine is a starter.

	yieldedAtCheckpoint   bool // It is suspended in yieldAtCheckpoint.
	observedAsSuspended   bool // Observers have seen an EventSuspend, and no EventResume since.
	checkpointsSinceYield int16

	op         operation
	wait       waitState
	resumeItem workItem

	// If readStack is set when the coroutine is resumed, the coroutine calls it and suspends
	// again. That is how Task.State reads the stack of a suspended task.
	readStack func()

	extra *coroutineExtra // nil until ensureExtra is called
}

// A coroutineExtra holds the state that most coroutines never need, to keep a parked task small.
type coroutineExtra struct {
	onLeave           []*func() // the OnLeave functions still to be called for the last wait
	scopeErrAfterBody error     // the result of the latest scope whose cleanups or children failed
	readFailures      []*Task   // see rememberReadFailure
}

func newTaskCoroutine(l *Loop) *taskCoroutine {
	co := &taskCoroutine{loop: l}
	co.fiberMain = func() *coro.Fiber { return co.loop.runCoroutine(co) }
	co.wait.init()
	co.resumeItem.init(workResume)
	co.resumeItem.coroutine = co
	return co
}

// ensureExtra returns co.extra, allocating it on first use.
func (co *taskCoroutine) ensureExtra() *coroutineExtra {
	if co.extra == nil {
		co.extra = new(coroutineExtra)
	}
	return co.extra
}

// launch puts t in the tree, and runs it on a coroutine of its own until it first suspends.
func (l *Loop) launch(t *Task, b body) {
	l.prepareLaunch(t, b)
	starter := l.running
	co := l.free.getCoroutine(l)
	co.task = t
	co.innermost = t
	co.body = b
	co.starter = starter
	co.inFirstRun = true
	co.checkpointsSinceYield = 0
	co.fiber = l.free.fibers.Fiber(co.fiberMain)
	t.coroutine = co
	if starter == nil {
		co.fiber.Resume()
		l.running = nil
		return
	}
	starter.coroutine.startingChild = true
	co.fiber.Resume()
	l.running = starter
	starter.observeOp(EventResume, opname.Go, nil)
	starter.coroutine.startingChild = false
}

// prepareLaunch puts t in the tree. After a hook's Goexit it also runs t, since its caller no
// longer can.
func (l *Loop) prepareLaunch(t *Task, b body) {
	goexit := l.detectGoexit()
	defer func() {
		if goexit.happened() { // A task that is in the tree must run, or it would never complete.
			l.launch(t, b)
		}
	}()
	if t != &l.root {
		t.enterTree(opname.Go)
	}
	l.drainInbox()
}

// runCoroutine runs co's task to completion on co's fiber, and returns the fiber to run next.
// After a Goexit it does not return, and control goes to whoever resumed the fiber.
//
//go:noinline // See loopMethods.
func (l *Loop) runCoroutine(co *taskCoroutine) *coro.Fiber {
	l.running = co.innermost
	if l.hooks.observers != nil {
		co.observeFirstResume()
	}
	co.task.runToCompletion(co.body)
	return l.releaseCoroutine(co)
}

func (co *taskCoroutine) observeFirstResume() {
	goexit := co.loop.detectGoexit()
	defer func() {
		if goexit.happened() { // A task that is in the tree must run, or it would never complete.
			co.task.runToCompletion(co.body)
		}
	}()
	co.innermost.observe(EventResume, nil)
}

// releaseCoroutine frees co, whose task has completed, and returns the fiber to run next.
func (l *Loop) releaseCoroutine(co *taskCoroutine) *coro.Fiber {
	next := co.giveUpControl()
	co.beginOp("", nil)
	co.task = nil
	co.innermost = nil
	co.body = nil
	co.fiber = nil
	co.extra = nil
	l.free.putCoroutine(co)
	return next
}

// suspend lets other tasks run until co, which must be ready or parked, is resumed.
//
// The hottest paths write out these two lines instead of calling suspend. A switch defeats the
// processor's prediction of return addresses, so each frame that is on the stack during one
// costs about as much as all the bookkeeping does.
func (co *taskCoroutine) suspend() {
	co.fiber.Suspend(co.beforeSuspend())
	co.afterResume()
}

// beforeSuspend does the bookkeeping for a suspension, and returns what giveUpControl does.
func (co *taskCoroutine) beforeSuspend() *coro.Fiber {
	co.checkpointsSinceYield = 0
	co.innermost.observe(EventSuspend, nil)
	return co.giveUpControl()
}

// giveUpControl records that co is no longer running, and returns the fiber to run in its place.
// A nil fiber returns control to whoever called Resume: co's starter, or the driver.
func (co *taskCoroutine) giveUpControl() *coro.Fiber {
	l := co.loop
	// Drain the inbox before clearing l.running, so that observers attribute these wake-ups to co.
	l.drainInbox()
	l.running = nil
	if !co.inFirstRun {
		return l.pickNext()
	}
	co.inFirstRun = false
	co.starter = nil
	if t := co.task; !t.isCompleted() && t.node.ageStart == never {
		t.node.ageStart = l.time.now()
	}
	return nil
}

// afterResume records that co is running again.
func (co *taskCoroutine) afterResume() {
	if co.readStack != nil || co.loop.hooks.observers != nil {
		co.afterResumeSlow()
	} else {
		co.loop.running = co.innermost
	}
}

func (co *taskCoroutine) afterResumeSlow() {
	for co.readStack != nil {
		co.readStack()
		co.fiber.Suspend(nil)
	}
	co.loop.running = co.innermost
	co.innermost.observe(EventResume, nil)
}
