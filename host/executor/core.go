package executor

import (
	"context"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/baton/baton/internal/ring"
	"github.com/baton/baton/sched"
)

// A core is either kind of executor: they differ only in who runs the jobs. An
// admitted job is in pending, counted in stats.Active, in backlog, or gone.
// No user code runs while mu is held.
type core[T any] struct {
	config   Config
	slots    int // jobs that may be active
	capacity int // jobs that may be outstanding

	mu      sync.Mutex
	venue   venue
	pending ring.Buffer[entry[T]]
	backlog ring.Buffer[Completion[T]]
	stats   Stats
	closed  bool
	pool    pool
	release func() // of its hold on the loop

	// These change only in Attach, before there is any job.
	loop    *sched.Loop
	now     func() time.Time
	ctx     context.Context // the jobs'
	abandon context.CancelCauseFunc

	// Each is told of the next change, and forgotten.
	watcher *sched.Signal
	blocked chan struct{}
}

// A venue is where jobs run.
type venue uint8

const (
	onCallers venue = iota
	onGoroutines
	onLoop
)

type entry[T any] struct {
	Job[T]
	id uint64
}

func newCore[T any](config Config, where venue) (Executor[T], error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	inflight := max(config.MaxInflight, 1)
	c := &core[T]{config: config, venue: where, slots: 1, now: time.Now}
	c.capacity = inflight + min(config.QueueCapacity, math.MaxInt-inflight)
	if where == onGoroutines {
		c.slots = min(max(config.Workers, 1), inflight)
	}
	if config.Clock != nil {
		c.now = config.Clock.Now
	}
	c.pool.wake.L = &c.mu
	c.ctx, c.abandon = context.WithCancelCause(context.Background())
	return c, nil
}

func (*core[T]) sealed() {}

func (c *core[T]) TrySubmit(job Job[T]) (id uint64, err error) {
	mustHave(job.Work != nil, "TrySubmit", "Work")
	var dropped []entry[T]
	c.mu.Lock()
	switch policy := c.config.Overflow; {
	case c.closed:
		return 0, c.refuseAndUnlock(ErrClosed)
	case c.outstanding() < c.capacity:
	case (policy == DropOldest || policy == Overwrite) && c.pending.Len() > 0:
		dropped = c.withdraw(1)
	case policy == FailFast:
		return 0, c.refuseAndUnlock(ErrCapacityExceeded)
	default:
		return 0, c.refuseAndUnlock(ErrFull)
	}
	id = c.admit(job)
	c.mu.Unlock()
	dismiss(dropped, ErrDropped)
	return id, nil
}

// offer is TrySubmit for a job that can wait. With no room it does nothing, and returns 0.
func (c *core[T]) offer(job Job[T]) (id uint64, err error) {
	c.mu.Lock()
	if c.closed {
		return 0, c.refuseAndUnlock(ErrClosed)
	}
	defer c.mu.Unlock()
	if c.outstanding() >= c.capacity {
		return 0, nil
	}
	return c.admit(job), nil
}

func (c *core[T]) inflight() int { return c.pending.Len() + c.stats.Active }

func (c *core[T]) outstanding() int { return c.inflight() + c.backlog.Len() }

func (c *core[T]) admit(job Job[T]) (id uint64) {
	m := &c.stats
	m.Submitted++
	c.pending.Push(entry[T]{job, m.Submitted})
	m.PeakInflight = max(m.PeakInflight, c.inflight())
	m.PeakOutstanding = max(m.PeakOutstanding, c.outstanding())
	if c.venue == onGoroutines {
		c.rouseWorker()
		c.holdWhileBusy()
	} else {
		c.changed()
	}
	return m.Submitted
}

func (c *core[T]) refuseAndUnlock(reason error) error {
	c.stats.Rejected++
	event := Rejection{
		Policy: c.config.Overflow, Reason: reason, Outstanding: c.outstanding(), Capacity: c.capacity,
		Pending: c.pending.Len(), Active: c.stats.Active, CompletedBacklog: c.backlog.Len(),
	}
	c.mu.Unlock()
	select {
	case c.config.Rejections <- event:
	default:
	}
	return reason
}

func (c *core[T]) changed() {
	if c.watcher != nil {
		c.watcher.Fire()
		c.watcher = nil
	}
	// A goroutine that waits for a pool has nothing to do until it is idle.
	if c.blocked != nil && (c.venue == onCallers || c.inflight() == 0) {
		close(c.blocked)
		c.blocked = nil
	}
	c.holdWhileBusy()
}

// holdWhileBusy tells the loop of the workers, or closing it would find nothing under
// way, and cancel a cleanup that waits for them.
func (c *core[T]) holdWhileBusy() {
	switch busy := c.loop != nil && c.venue == onGoroutines && !c.idle(); {
	case busy && c.release == nil:
		c.release = c.loop.Hold()
	case !busy && c.release != nil:
		c.release()
		c.release = nil
	}
}

func (c *core[T]) RunReady(ctx context.Context, limit int) (done []Completion[T]) {
	mustHave(ctx != nil, "RunReady", "context")
	if limit < 0 {
		panic(fmt.Sprintf("executor: RunReady with the limit %d: use 0 for no limit", limit))
	} else if limit == 0 {
		limit = math.MaxInt
	}
	returned := false
	defer func() {
		if !returned { // a job called Goexit
			c.undrain(done)
		}
	}()
	// Jobs that submit jobs must not keep the caller forever.
	for toRun := c.Stats().Pending; ; toRun-- {
		done = c.drain(done, limit-len(done))
		if hasEnded(ctx) {
			c.cancelPending(context.Cause(ctx))
			break
		}
		if len(done) == limit || toRun == 0 || !c.runOnCaller() {
			break
		}
	}
	if returned = true; len(done) > 0 {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.changed() // there is room
	}
	return done
}

// drain moves at most limit completions to the end of done.
func (c *core[T]) drain(done []Completion[T], limit int) []Completion[T] {
	c.mu.Lock()
	defer c.mu.Unlock()
	for range min(limit, c.backlog.Len()) {
		done = append(done, c.backlog.Pop())
		c.backlog.Trim()
	}
	return done
}

// undrain puts completions back, as the oldest.
func (c *core[T]) undrain(done []Completion[T]) {
	c.mu.Lock()
	defer c.mu.Unlock()
	newer := c.backlog.Len()
	for _, completion := range done {
		c.backlog.Push(completion)
	}
	for range newer {
		c.backlog.Push(c.backlog.Pop())
	}
}
