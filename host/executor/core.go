package executor

import (
	"context"
	"math"
	"sync"
	"time"

	"github.com/baton/baton/internal/ring"
	"github.com/baton/baton/sched"
)

// A core implements [Executor] for both constructors, which differ only in their runMode.
//
// An outstanding job is in exactly one place: in pending, counted in stats.Active, or in backlog.
// Methods whose names end in Locked require mu to be held. No user code runs while it is held.
type core[T any] struct {
	config    Config
	maxActive int // the most jobs that may run at once
	capacity  int // the most jobs that may be outstanding

	// These fields change only in Attach, before any job exists, so a job may read them without
	// holding mu.
	loop         *sched.Loop // nil until the executor is attached
	now          func() time.Time
	jobCtx       context.Context // the context that Work receives
	cancelJobCtx context.CancelCauseFunc

	// mu guards the remaining fields.
	mu          sync.Mutex
	mode        runMode
	pending     ring.Buffer[entry[T]]
	backlog     ring.Buffer[Completion[T]] // the completions that have not been drained
	stats       Stats
	closed      bool // Shutdown has begun.
	pool        pool
	releaseHold func() // nil unless the executor has a hold on the loop

	// These are one-time notifications, which notifyLocked delivers and then sets to nil.
	portSignal *sched.Signal // for the Port
	idleCheck  chan struct{} // for the goroutines in WaitIdle
}

// A runMode says who runs an executor's jobs.
type runMode uint8

const (
	runOnCaller runMode = iota // the goroutines that call RunReady, WaitIdle or Shutdown
	runOnPool                  // the executor's own worker goroutines
	runOnLoop                  // worker tasks that the Port starts
)

func newCore[T any](config Config, mode runMode) (Executor[T], error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	maxInflight := max(config.MaxInflight, 1)
	queueCapacity := min(config.QueueCapacity, math.MaxInt-maxInflight) // The sum must not overflow.
	c := &core[T]{
		config:    config,
		maxActive: 1,
		capacity:  maxInflight + queueCapacity,
		now:       time.Now,
		mode:      mode,
	}
	if mode == runOnPool {
		workers := max(config.Workers, 1)
		c.maxActive = min(workers, maxInflight)
	}
	if config.Clock != nil {
		c.now = config.Clock.Now
	}
	c.pool.wake.L = &c.mu
	c.jobCtx, c.cancelJobCtx = context.WithCancelCause(context.Background())
	return c, nil
}

func (*core[T]) sealed() {}

// inflightLocked returns the number of jobs that are pending or active.
func (c *core[T]) inflightLocked() int { return c.pending.Len() + c.stats.Active }

// outstandingLocked returns the number of jobs that count against the capacity.
func (c *core[T]) outstandingLocked() int { return c.inflightLocked() + c.backlog.Len() }

// idleLocked reports whether no job is pending or active and, if shutdown has begun, whether every
// worker goroutine has exited too.
func (c *core[T]) idleLocked() bool {
	if c.closed && c.pool.workers > 0 {
		return false
	}
	return c.inflightLocked() == 0
}

// notifyLocked wakes the Port and the goroutines in WaitIdle after the state has changed.
func (c *core[T]) notifyLocked() {
	if c.portSignal != nil {
		c.portSignal.Fire()
		c.portSignal = nil
	}
	// Unless the goroutines in WaitIdle run the jobs themselves, they have nothing to do until
	// the last job has ended.
	if c.idleCheck != nil && (c.mode == runOnCaller || c.inflightLocked() == 0) {
		close(c.idleCheck)
		c.idleCheck = nil
	}
	c.updateHoldLocked()
}

// updateHoldLocked keeps a hold on the loop for exactly as long as the worker goroutines are busy.
// Without the hold, a loop that is closing would conclude that nothing can make progress, and
// would cancel a cleanup that is waiting for the workers.
func (c *core[T]) updateHoldLocked() {
	busy := c.loop != nil && c.mode == runOnPool && !c.idleLocked()
	switch {
	case busy && c.releaseHold == nil:
		c.releaseHold = c.loop.Hold()
	case !busy && c.releaseHold != nil:
		c.releaseHold()
		c.releaseHold = nil
	}
}
