// Package background keeps a table of jobs that outlive the task that asked for them.
//
// A [Table] belongs to a long-lived task, such as a session. Any task on its loop
// spawns a job and goes on. One waits for jobs to end, and drains their outcomes.
// Meanwhile any goroutine can list the jobs, peek at a job's history, or cancel one.
package background

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"weak"

	"github.com/baton/baton/internal/ring"
	"github.com/baton/baton/sched"
)

// Match these with [errors.Is].
var (
	// ErrClosed means that the table's owner has ended, or is ending.
	ErrClosed = errors.New("background: the table is closed")
	// ErrFull refuses a job because of [Config.MaxOutstanding].
	ErrFull = errors.New("background: the table is full")
	// ErrUnknown means that a job was never spawned, or has been evicted.
	ErrUnknown = errors.New("background: no such job")
	// ErrCanceled is the cause with which [Table.Cancel] and [Table.CancelAll] cancel.
	ErrCanceled = errors.New("background: canceled on request")
)

// A Config sets a table's bounds. For each, 0 means the default. It is plain data, for
// any goroutine.
type Config struct {
	// Keep is how many finished jobs stay listed; the first to finish is the first to
	// be evicted. That never drops an outcome. The default is 64.
	Keep int
	// Recent is how many history entries [Table.Peek] copies. The default is 10.
	Recent int
	// MaxOutstanding bounds the jobs that are running or not yet drained, so that a
	// table that nobody drains refuses jobs rather than grow. The default is 10,000.
	MaxOutstanding int
}

// A Table has jobs with results of type T, and histories with entries of type H.
// Spawn and Wait belong to the owner's loop. The rest are safe from any goroutine.
type Table[T, H any] struct {
	config Config

	// These belong to the loop.
	object  sched.Object
	keeper  *sched.Task // the jobs' parent
	handles map[ID]*sched.Handle[T]
	lastID  ID
	ended   bool
	waiters sched.WaitList[bool] // told whether a job has ended, or the table

	// No user code runs while mu is held.
	mu       sync.Mutex
	jobs     map[ID]*Job[H]
	finished ring.Buffer[ID] // those of jobs that have ended, in that order
	outcomes []Outcome[T]
	failures *undrainedFailures // This changes together with outcomes.
}

// New returns a table that ends with owner. Its jobs are canceled when owner is, or
// once owner's body and other children are done, and owner waits for them. A job's
// failure interrupts nobody, but one that is never drained is joined into owner's result,
// by a Defer that New adds. It is an error if a bound is negative.
func New[T, H any](owner *sched.Task, config Config) (*Table[T, H], error) {
	mustHave(owner != nil, "New", "task")
	if min(config.Keep, config.Recent, config.MaxOutstanding) < 0 {
		return nil, fmt.Errorf("background: New with %+v: no bound may be negative; use 0 for the default", config)
	}
	config = Config{cmp.Or(config.Keep, 64), cmp.Or(config.Recent, 10), cmp.Or(config.MaxOutstanding, 10_000)}
	tb := &Table[T, H]{
		config:   config,
		handles:  map[ID]*sched.Handle[T]{},
		jobs:     map[ID]*Job[H]{},
		failures: new(undrainedFailures),
	}
	owner.Go(keep(weak.Make(tb)), sched.Name("background"), sched.Daemon())
	if tb.keeper == nil {
		tb.ended = true
	}
	if !tb.ended {
		owner.Defer(tb.failures.report)
	}
	return tb, nil
}

// Spawn starts fn as a job, and returns before any of fn has run. The job has the
// owner's values and labels, and nothing of the caller's; name is also its task's. The
// error is [ErrClosed], [ErrFull] or [sched.ErrLimit], and means no job.
func (tb *Table[T, H]) Spawn(name string, fn func(*sched.Task, *Job[H]) (T, error), opts ...sched.Option) (ID, error) {
	mustHave(fn != nil, "Spawn", "function")
	if tb.keeper == nil || tb.keeper.Err() != nil {
		return 0, ErrClosed
	}
	if limit := tb.config.MaxOutstanding; len(tb.handles)+tb.undrained() >= limit {
		return 0, fmt.Errorf("%w: %d jobs are running or undrained (call Drain, or raise MaxOutstanding)", ErrFull, limit)
	}
	job := &Job[H]{id: tb.lastID + 1, name: name, started: tb.keeper.Now()}
	h := sched.Spawn(tb.keeper, func(t *sched.Task) (value T, err error) {
		// A plain Yield would not suspend a job that starts canceled.
		if err := t.Scope((*sched.Task).Yield, sched.Shielded(), sched.Name("start")); err != nil {
			return value, err
		}
		if job.stop.Fired() {
			t.Cancel(ErrCanceled)
		}
		return fn(t, job)
	}, append([]sched.Option{sched.Name(name), sched.Captured()}, opts...)...)
	if h.Status() == sched.Completed {
		_, err := h.Result()
		return 0, err
	}

	tb.lastID, tb.handles[job.id] = job.id, h
	job.unwatch = job.stop.OnFire(tb.keeper.Loop(), func() { h.Cancel(ErrCanceled) })
	h.OnDone(func(T, error) { tb.settle(job.id) })
	tb.mu.Lock()
	defer tb.mu.Unlock()
	tb.jobs[job.id] = job
	return job.id, nil
}

// Wait returns nil once there is an outcome to drain, whether it came before the call or
// during it. It wakes every waiter, so another may drain first. With nothing to drain
// and the table ended, it returns [ErrClosed]. If t is canceled or a child of t fails,
// Wait returns that, and no outcome is lost.
func (tb *Table[T, H]) Wait(t *sched.Task) error {
	mustHave(t != nil, "Wait", "task")
	if tb.keeper != nil && t.Loop() != tb.keeper.Loop() {
		panic("background: Wait with a task of another loop: wait on the owner's, through Loop.Call")
	}
	if err := t.Checkpoint("Table.Wait", &tb.object); err != nil || tb.HasCompleted() {
		return err
	}
	if tb.ended {
		return ErrClosed
	}
	completed, err := tb.waiters.Wait(t, false)
	runtime.KeepAlive(tb) // The keeper must find the table in order to end this wait.
	if err != nil || completed {
		return err
	}
	return ErrClosed
}

// HasCompleted reports whether there is an outcome to drain.
func (tb *Table[T, H]) HasCompleted() bool { return tb.undrained() > 0 }

func (tb *Table[T, H]) undrained() int {
	tb.mu.Lock()
	defer tb.mu.Unlock()
	return len(tb.outcomes)
}

// Drain removes and returns the outcomes, oldest first. Each job has exactly one. It
// still works after the table has ended.
func (tb *Table[T, H]) Drain() []Outcome[T] {
	tb.mu.Lock()
	defer tb.mu.Unlock()
	outcomes := tb.outcomes
	tb.outcomes = nil
	tb.failures.take()
	return outcomes
}

func mustHave(present bool, call, what string) {
	if !present {
		panic("background: " + call + " with a nil " + what)
	}
}
