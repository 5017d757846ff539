package runner

import (
	"errors"
	"math/rand/v2"

	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/internal/opname"
	"github.com/baton/baton/sched"
)

// A teardown brings a stopped run to its end. It is the zero value until the run is stopped. From
// then on the picker is no longer asked, steps are no longer logged, and it escalates:
//
//  1. It cancels the main task.
//  2. After grace picks it cancels every task, shielded or not, and forces each one to exit at its
//     next checkpoint.
//  3. After three times as many picks it abandons the run.
type teardown struct {
	failure *search.Failure // why the run was stopped

	// earlierErrs holds the errors with which tasks had already failed when the run was stopped.
	earlierErrs []error

	// spinningFrom, at the step limit, is the number of steps after which the run only spun.
	spinningFrom int

	picks int // choices of what to run since the run was stopped
	grace int

	draws  int        // draws since the run was stopped
	random *rand.Rand // answers those; created when it is first needed
}

const (
	// The grace is baseGrace picks, and gracePerActor more for each actor.
	baseGrace     = 1000
	gracePerActor = 20

	// preferCancelPicks is for how many picks a teardown gives priority to its posted cancellation.
	// It cannot always do so, since a scenario that keeps posting would then starve its tasks.
	preferCancelPicks = 64

	// maxTeardownDraws is how many draws a stopped run may make before a draw panics.
	maxTeardownDraws = 1 << 20
)

// errStopped is the cause with which a stopped run's tasks are canceled.
var errStopped = errors.New("the run has failed")

// Stopped reports whether the run has been stopped by a failure, and is being torn down.
func (r *Run) Stopped() bool { return r.teardown.failure != nil }

// stop fails the run and begins its teardown. It does nothing if the run is already stopped.
func (r *Run) stop(failure *search.Failure) {
	if r.Stopped() {
		return
	}
	r.status.unwindingFrom.CompareAndSwap(nil, new(failure.Err))
	r.beginTeardown(failure, r.cancelMain)
}

// beginTeardown marks the run as stopped, and has the loop call cancel as soon as it can. The
// caller cannot do that itself, because it may be one of the loop's hooks, which must not cancel.
func (r *Run) beginTeardown(failure *search.Failure, cancel func()) {
	t := &r.teardown
	t.failure = failure
	t.grace = baseGrace + gracePerActor*len(r.actors.all)
	for _, a := range r.actors.all {
		if a.failure != nil {
			t.earlierErrs = append(t.earlierErrs, a.failure.err)
		}
	}
	r.post(cancel)
}

// post has the loop call fn. It ignores a refusal: either the loop has already closed, or a later
// stage of the teardown will end the run.
func (r *Run) post(fn func()) { _ = r.main.Loop().Post(fn) }

func (r *Run) cancelMain() {
	r.main.Cancel(errStopped)
	if r.narration != nil {
		r.narration.stopped(r.teardown.failure.Err)
	}
}

// cancelEveryTask cancels each task and its innermost scope directly, which gets past any shield.
func (r *Run) cancelEveryTask() {
	for _, a := range r.actors.liveTasks() {
		a.task.Cancel(errStopped)
		a.task.State().In.Cancel(errStopped)
	}
}

// chooseInTeardown picks what runs next in a stopped run, and escalates the teardown when it is
// time to.
func (r *Run) chooseInTeardown(offered []sched.Candidate) int {
	r.log.beat()
	t := &r.teardown
	t.picks++
	switch t.picks {
	case t.grace:
		r.post(r.cancelEveryTask)
	case 3 * t.grace:
		r.abandon(func() search.Failure { return *t.failure })
		select {} // Blocking its chooser is the only way left to stop this loop.
	}

	// Run the posted cancellation before the tasks do anything more. A new task and its starter
	// are the only candidates until the starter continues, so a starter is preferred too.
	if t.picks <= preferCancelPicks {
		for i, c := range offered {
			if c.Op == opname.Post || c.Op == opname.Go {
				return i
			}
		}
	}
	return 0
}

// exitIfForced makes the running task exit if the teardown's grace has run out. It is called at a
// checkpoint, on the task's own stack, where that is safe.
func (r *Run) exitIfForced() {
	if r.Stopped() && r.teardown.picks >= r.teardown.grace {
		// The loop turns this panic into a Goexit. It would drop an observer that called Goexit itself.
		panic(sched.ErrGoexit)
	}
}

// randomInTeardown returns the generator that answers a draw in a stopped run. With a constant
// answer, code that draws until it gets some other value would never end.
//
// It panics if the scenario keeps on drawing, since such a loop may never reach a checkpoint.
// A draw of jitter never panics, because the loop makes it in the middle of its own bookkeeping.
func (r *Run) randomInTeardown(op string) *rand.Rand {
	t := &r.teardown
	t.draws++
	if t.draws > maxTeardownDraws && op != opJitter {
		panic(errStopped)
	}
	if t.random == nil {
		t.random = rand.New(rand.NewPCG(0, 0))
	}
	return t.random
}
