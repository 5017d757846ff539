package conformance_test

import (
	"context"
	"testing"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// These tests hold every waiting operation to the same rules. An interrupted wait returns the
// interruption and has no effect. A wait that was granted first succeeds, and the next checkpoint
// returns the interruption.

func TestWaitsObeyTheInterruptionRules(t *testing.T) {
	for _, op := range waitingOperations {
		for _, kind := range interruptions {
			for _, timing := range timings {
				t.Run(op.name+"/"+kind.name+" "+timing.name, func(t *testing.T) {
					looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
						timing.check(&waitTest{env: e, parent: task, wait: op.setUp(task), interruption: kind})
						return nil
					})
				})
			}
		}
	}
}

// Offload never waits in virtual time, so it goes through the same checks on a mock clock.
func TestOffloadObeysTheInterruptionRules(t *testing.T) {
	for _, kind := range interruptions {
		for _, timing := range timings {
			t.Run(kind.name+" "+timing.name, func(t *testing.T) {
				looptest.EachEngine(t, func(e *looptest.Env) {
					wait := newOffloadWait()
					if timing.name != afterTheGrant {
						// A function that is both interrupted and allowed to finish may do either.
						wait.grant = nil
					}
					mock := clock.NewMock()
					mock.Set(looptest.Epoch)
					require.NoError(e, e.Real(func(task *sched.Task) error {
						timing.check(&waitTest{env: e, parent: task, wait: wait, interruption: kind})
						return nil
					}, sched.WithClock(mock)))
				})
			})
		}
	}
}

// newOffloadWait returns an Offload whose function runs until it is granted or interrupted.
func newOffloadWait() preparedWait {
	finish := make(chan struct{})
	finishing := make(chan struct{})
	blocking := func(ctx context.Context) (int, error) {
		select {
		case <-finish:
			close(finishing)
			return 0, nil
		case <-ctx.Done():
			return 0, ctx.Err()
		}
	}
	return preparedWait{
		do: func(task *sched.Task) error {
			_, err := sched.Offload(task, blocking)
			return err
		},
		grant: func() {
			close(finish)
			<-finishing
		},
	}
}

// The chooser runs a task that cancels the waiter as soon as it can. The operation sees that
// cancellation only if it lets the chooser switch tasks before it takes effect.
func TestWaitsAreChoicePointsEvenIfTheyNeedNotWait(t *testing.T) {
	for _, op := range waitingOperations {
		t.Run(op.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				var canceler *sched.Task
				preferCanceler := sched.WithChooser(func(candidates []sched.Candidate) int {
					for i, candidate := range candidates {
						if canceler != nil && candidate.Task == canceler {
							return i
						}
					}
					return 0
				})
				require.NoError(e, e.Simulate(func(task *sched.Task) error {
					wait := op.setUp(task)
					wait.grantIfPossible()
					return task.Scope(func(scope *sched.Task) error {
						assert.NoError(e, scope.Yield())
						canceler = scope.Go(func(task *sched.Task) error {
							_ = task.Yield()
							scope.Cancel(looptest.ErrOther)
							return nil
						}).Task()
						assert.ErrorIs(e, wait.do(scope), looptest.ErrOther)
						if wait.grantUnused != nil {
							assert.True(e, wait.grantUnused())
						}
						return nil
					})
				}, preferCanceler))
			})
		})
	}
}

// An interruption is a way to interrupt a task.
type interruption struct {
	name        string
	interrupt   func(*sched.Task)
	assertError func(*looptest.Env, error) // checks the error of the interrupted checkpoint
	persists    bool                       // whether later checkpoints return that error too
}

var interruptions = []interruption{
	{
		name:      "canceled",
		interrupt: func(task *sched.Task) { task.Cancel(looptest.ErrOther) },
		assertError: func(e *looptest.Env, err error) {
			assert.ErrorAs(e, err, new(*sched.CanceledError))
			assert.ErrorIs(e, err, looptest.ErrOther)
		},
		persists: true,
	},
	{
		name:      "a child fails",
		interrupt: func(task *sched.Task) { task.Go(looptest.ReturnAfter(0, looptest.ErrBoom)) },
		assertError: func(e *looptest.Env, err error) {
			assert.ErrorAs(e, err, new(*sched.ChildError))
			assert.ErrorIs(e, err, looptest.ErrBoom)
			assert.NotErrorIs(e, err, context.Canceled)
		},
	},
}

const afterTheGrant = "after the grant"

// timings lists the moments at which a wait can be interrupted.
var timings = []struct {
	name  string
	check func(*waitTest)
}{
	{"before, though it need not wait", (*waitTest).interruptBefore},
	{"during", (*waitTest).interruptDuring},
	{afterTheGrant, (*waitTest).interruptAfterGrant},
}

// A waitTest interrupts one task in one waiting operation. Its methods run in that task's parent.
type waitTest struct {
	env          *looptest.Env
	parent       *sched.Task
	wait         preparedWait
	interruption interruption

	waiter  *sched.Job
	waitErr error // the result of the operation
	nextErr error // the result of the waiter's next checkpoint
}

func (w *waitTest) interruptBefore() {
	w.wait.grantIfPossible()
	w.startWaiter(w.interruption.interrupt)
	w.assertInterrupted()
}

func (w *waitTest) interruptDuring() {
	w.parkWaiter()
	w.interruption.interrupt(w.waiter.Task())
	w.wait.grantIfPossible()
	w.assertInterrupted()
}

func (w *waitTest) interruptAfterGrant() {
	if w.wait.grant == nil {
		return
	}
	w.parkWaiter()
	w.wait.grant()
	require.Equal(w.env, sched.Awaiting, w.waiter.Status())
	w.interruption.interrupt(w.waiter.Task())
	w.assertSucceeded()
}

// startWaiter starts a task that calls prepare, then the operation, and then one more checkpoint.
func (w *waitTest) startWaiter(prepare func(*sched.Task)) {
	w.waiter = w.parent.Go(func(task *sched.Task) error {
		prepare(task)
		w.waitErr = w.wait.do(task)
		w.nextErr = task.Yield()
		return nil
	})
}

// parkWaiter starts the waiter, and lets it run until it waits in the operation.
func (w *waitTest) parkWaiter() {
	w.startWaiter(func(*sched.Task) {})
	assert.NoError(w.env, w.parent.Yield())
	require.Equal(w.env, sched.Awaiting, w.waiter.Status())
}

// awaitWaiter waits for the waiter to complete, which must take no time.
func (w *waitTest) awaitWaiter() {
	_ = w.waiter.Wait(w.parent)
	assert.Zero(w.env, looptest.Elapsed(w.parent))
}

// assertInterrupted checks that the operation returned the interruption and had no effect.
func (w *waitTest) assertInterrupted() {
	w.awaitWaiter()
	assert.Error(w.env, w.waitErr)
	if w.wait.grantUnused != nil {
		assert.True(w.env, w.wait.grantUnused())
	}
	w.interruption.assertError(w.env, w.waitErr)
	if w.interruption.persists {
		w.interruption.assertError(w.env, w.nextErr)
	} else {
		assert.NoError(w.env, w.nextErr)
	}
}

// assertSucceeded checks that the operation took effect, and that the next checkpoint returned the
// interruption.
func (w *waitTest) assertSucceeded() {
	w.awaitWaiter()
	assert.NoError(w.env, w.waitErr)
	if w.wait.grantUnused != nil {
		assert.False(w.env, w.wait.grantUnused())
	}
	w.interruption.assertError(w.env, w.nextErr)
}
