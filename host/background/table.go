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

// These errors may be wrapped, so test for them with [errors.Is].
var (
	// ErrClosed means that the table's owner has ended, or is ending.
	ErrClosed = errors.New("background: the table is closed")
	// ErrFull means that a job was refused because of [Config.MaxOutstanding].
	ErrFull = errors.New("background: the table is full")
	// ErrUnknown means that a job was never spawned, or has been evicted.
	ErrUnknown = errors.New("background: no such job")
	// ErrCanceled is the cause of a cancellation by [Table.Cancel] or [Table.CancelAll].
	ErrCanceled = errors.New("background: canceled on request")
)

// A Config sets a table's bounds. In each field, 0 selects the default. A Config is plain data
// that any goroutine may use.
type Config struct {
	// Keep is how many finished jobs stay listed. Beyond that, the job that finished first is
	// evicted from the list, but its outcome can still be drained. The default is 64.
	Keep int

	// Recent is how many history entries [Table.Peek] copies. The default is 10.
	Recent int

	// MaxOutstanding limits the jobs that are running or whose outcomes have not been drained, so
	// that a table that is never drained refuses jobs instead of growing. The default is 10,000.
	MaxOutstanding int
}

func (c Config) withDefaults() Config {
	return Config{
		Keep:           cmp.Or(c.Keep, 64),
		Recent:         cmp.Or(c.Recent, 10),
		MaxOutstanding: cmp.Or(c.MaxOutstanding, 10_000),
	}
}

// A Table tracks jobs whose results have type T and whose history entries have type H. Spawn and
// Wait must be called on the owner's loop. The other methods are safe for concurrent use.
type Table[T, H any] struct {
	config Config

	// These fields belong to the loop.
	object     sched.Object
	supervisor *sched.Task             // the jobs' parent; nil if the owner could not start it
	running    map[ID]*sched.Handle[T] // the jobs whose outcomes have not been recorded yet
	lastID     ID
	closed     bool // No more outcomes will be recorded.
	waiters    sched.WaitList[wakeReason]

	// mu guards the remaining fields, which are the state that other goroutines can see. No user
	// code runs while it is held.
	mu       sync.Mutex
	jobs     map[ID]*Job[H]     // the running jobs, and the finished jobs that are still listed
	finished ring.Buffer[ID]    // the finished jobs that are in jobs, oldest first
	outcomes []Outcome[T]       // the outcomes that have not been drained
	failures *undrainedFailures // the failures among outcomes
}

// A wakeReason says why a task in Wait was woken.
type wakeReason uint8

const (
	notWoken wakeReason = iota
	tableClosed
	jobEnded
)

// New returns a table that ends with owner. The table's jobs are canceled when owner is canceled,
// or once owner's body and other children are done, and owner waits for them.
//
// A job's failure does not interrupt any task. If the failure is never drained, a cleanup that New
// registers with owner.Defer joins it into owner's result.
//
// New returns an error if a field of config is negative.
func New[T, H any](owner *sched.Task, config Config) (*Table[T, H], error) {
	mustHave(owner != nil, "New", "task")
	if min(config.Keep, config.Recent, config.MaxOutstanding) < 0 {
		return nil, fmt.Errorf("background: New with %+v: no bound may be negative; use 0 for the default", config)
	}
	tb := &Table[T, H]{
		config:   config.withDefaults(),
		running:  map[ID]*sched.Handle[T]{},
		jobs:     map[ID]*Job[H]{},
		failures: new(undrainedFailures),
	}
	// A child starts at once, so tb.supervisor is set by the time that Go returns, unless the
	// owner has completed or is at a limit on tasks.
	owner.Go(supervisorBody(weak.Make(tb)), sched.Name("background"), sched.Daemon())
	if tb.supervisor == nil {
		tb.closed = true
	}
	if !tb.closed {
		owner.Defer(tb.failures.report)
	}
	return tb, nil
}

// Spawn starts fn as a job, and returns before any of fn has run. The job's task has the given
// name, and inherits the values and labels of the table's owner, not those of the caller. An error
// is [ErrClosed], [ErrFull] or [sched.ErrLimit], and means that no job was started.
func (tb *Table[T, H]) Spawn(name string, fn func(*sched.Task, *Job[H]) (T, error), opts ...sched.Option) (ID, error) {
	mustHave(fn != nil, "Spawn", "function")
	if tb.supervisor == nil || tb.supervisor.Err() != nil {
		return 0, ErrClosed
	}
	limit := tb.config.MaxOutstanding
	if len(tb.running)+tb.numUndrained() >= limit {
		return 0, fmt.Errorf("%w: %d jobs are running or undrained (call Drain, or raise MaxOutstanding)",
			ErrFull, limit)
	}

	job := &Job[H]{id: tb.lastID + 1, name: name, started: tb.supervisor.Now()}
	body := func(t *sched.Task) (value T, err error) {
		// Yield, so that Spawn returns before fn runs. The scope is shielded because a plain
		// Yield would not suspend a job that starts out canceled.
		if err := t.Scope((*sched.Task).Yield, sched.Shielded(), sched.Name("start")); err != nil {
			return value, err
		}
		// If Cancel has been called already, its callback may not have run yet.
		if job.cancelRequested.Fired() {
			t.Cancel(ErrCanceled)
		}
		return fn(t, job)
	}
	taskOpts := append([]sched.Option{sched.Name(name), sched.Captured()}, opts...)
	h := sched.Spawn(tb.supervisor, body, taskOpts...)
	if h.Status() == sched.Completed {
		// The body always suspends, so the loop must have refused to start the task.
		_, err := h.Result()
		return 0, err
	}
	tb.track(job, h)
	return job.id, nil
}

// track adds a job that has just started to the table.
func (tb *Table[T, H]) track(job *Job[H], h *sched.Handle[T]) {
	tb.lastID = job.id
	tb.running[job.id] = h
	job.stopCancelCallback = job.cancelRequested.OnFire(tb.supervisor.Loop(), func() { h.Cancel(ErrCanceled) })
	h.OnDone(func(T, error) { tb.recordOutcome(job.id) })

	tb.mu.Lock()
	defer tb.mu.Unlock()
	tb.jobs[job.id] = job
}

// Wait returns nil once there is an outcome to drain, whether the job ended before the call or
// during it. An outcome wakes every waiter, so another task may drain it first.
//
// If the table has ended and there is nothing to drain, Wait returns [ErrClosed]. If t is canceled
// or a child of t fails, Wait returns that error, and no outcome is lost.
func (tb *Table[T, H]) Wait(t *sched.Task) error {
	mustHave(t != nil, "Wait", "task")
	if tb.supervisor != nil && t.Loop() != tb.supervisor.Loop() {
		panic("background: Wait with a task of another loop: wait on the owner's, through Loop.Call")
	}
	if err := t.Checkpoint("Table.Wait", &tb.object); err != nil {
		return err
	}
	if tb.HasCompleted() {
		return nil
	}
	if tb.closed {
		return ErrClosed
	}
	reason, err := tb.waiters.Wait(t, notWoken)
	runtime.KeepAlive(tb) // The supervisor's weak pointer must stay valid, or this wait never ends.
	if err != nil {
		return err
	}
	if reason == tableClosed {
		return ErrClosed
	}
	return nil
}

// HasCompleted reports whether there is an outcome to drain.
func (tb *Table[T, H]) HasCompleted() bool { return tb.numUndrained() > 0 }

func (tb *Table[T, H]) numUndrained() int {
	tb.mu.Lock()
	defer tb.mu.Unlock()
	return len(tb.outcomes)
}

// Drain removes and returns the outcomes, oldest first. Each job has exactly one outcome. Drain
// still works after the table has ended.
func (tb *Table[T, H]) Drain() []Outcome[T] {
	tb.mu.Lock()
	defer tb.mu.Unlock()
	outcomes := tb.outcomes
	tb.outcomes = nil
	tb.failures.take() // The caller now has the failures, so the owner need not report them.
	return outcomes
}
