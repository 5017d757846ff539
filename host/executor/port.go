package executor

import (
	"context"
	"fmt"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// A Port lets the tasks of one loop use an executor without blocking that loop. [Executor.Attach]
// creates it, and it belongs to the loop.
//
// A Port ends with its owner. Once the owner's body and other children are done, the executor
// shuts down according to its [ShutdownPolicy]. If the owner is canceled, or fails before that
// point, the pending jobs and the context of the active jobs are canceled. In both cases the owner
// waits for the active jobs. The remaining completions are then added to the queue, even beyond
// its capacity, and the queue is closed.
type Port[T any] struct {
	object sched.Object
	core   *core[T]

	// publisher is a daemon child of the owner. It moves completions from the core to queue, and
	// it is the parent of the worker tasks. It is nil if the owner could not start it.
	publisher *sched.Task
	workers   int // the number of worker tasks, which exist only in runOnLoop mode

	queue     *primitives.Queue[Message[T]]
	capacity  int             // the capacity of queue
	published uint64          // the number of messages so far
	batch     []Completion[T] // a buffer that publishWhatFits reuses

	stopWatching func() bool // cancels the next call of watchCore

	submitWaiters sched.WaitList[submission[T]] // the tasks in Submit
	idleWaiters   sched.WaitList[struct{}]      // the tasks in WaitIdle or Shutdown
	publisherWait sched.WaitList[struct{}]      // the publisher, while it has nothing to publish
}

// A submission is what a task that waits in Submit exchanges with the port. The task provides the
// job, and receives the ID or the error.
type submission[T any] struct {
	job Job[T]
	id  uint64
	err error
}

func (c *core[T]) Attach(owner *sched.Task, capacity int) *Port[T] {
	mustHave(owner != nil, "Attach", "task")
	if capacity < 0 {
		panic(fmt.Sprintf("executor: Attach with the capacity %d: it must not be negative", capacity))
	}
	c.bind(owner)
	p := &Port[T]{core: c, queue: primitives.NewQueue[Message[T]](capacity), capacity: capacity}
	// A child starts at once, so p.publisher is set by the time that Go returns, unless the owner
	// has completed or is at a limit on tasks.
	owner.Go(p.runPublisher, sched.Name("executor"), sched.Daemon())
	if p.publisher == nil {
		c.abort(ErrClosed)
		_ = p.queue.Close()
	}
	return p
}

// bind makes the core use owner's loop and clock, and derives the jobs' context from owner.
func (c *core[T]) bind(owner *sched.Task) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.loop != nil || c.stats.Submitted > 0 {
		panic("executor: Attach on an executor that is in use: attach it once, before the first job")
	}
	c.loop = owner.Loop()
	c.now = c.loop.Now
	c.jobCtx, c.cancelJobCtx = context.WithCancelCause(owner)
	if c.mode == runOnCaller || c.loop.IsVirtual() {
		c.mode = runOnLoop
	}
}

// Completions returns the queue that receives a message for each job that has run. A message is
// always published in a later turn of the loop than the job's submission. While the queue is full,
// completions stay in the executor and count against its bound. The port closes the queue after
// the last message.
//
// A caller that needs only the jobs' Done functions should close the queue at once, which discards
// the completions. The caller must not put anything in the queue.
func (p *Port[T]) Completions() *primitives.Queue[Message[T]] { return p.queue }

// TrySubmit is like [Executor.TrySubmit], but uses t's correlation ID if the job has none. It is
// not a checkpoint, so t need not be the running task. Tasks that are waiting in [Port.Submit] get
// any free room first.
func (p *Port[T]) TrySubmit(t *sched.Task, job Job[T]) (id uint64, err error) {
	job = p.prepareJob(t, "Port.TrySubmit", job)
	p.admitWaiters()
	return p.core.TrySubmit(job)
}

// Submit admits a job, and uses t's correlation ID if the job has none. If the executor is full,
// Submit waits for room under every [Overflow] policy. Waiting tasks are served in order of
// arrival, although [Executor.TrySubmit] can overtake them.
//
// An error is either [ErrClosed] or an interruption of t, and means that the job was not admitted.
// An admitted job is not canceled when t ends.
func (p *Port[T]) Submit(t *sched.Task, job Job[T]) (id uint64, err error) {
	const op = "Port.Submit"
	job = p.prepareJob(t, op, job)
	if err := t.Checkpoint(op, &p.object); err != nil {
		return 0, err
	}
	p.admitWaiters()
	if p.submitWaiters.Empty() {
		if id, done, err := p.core.submitIfRoom(job); done {
			return id, err
		}
	}
	reply, err := p.submitWaiters.Wait(t, submission[T]{job: job})
	if err != nil {
		return 0, err
	}
	return reply.id, reply.err
}

// prepareJob checks the arguments of a submission, and returns the job with its correlation ID
// filled in.
func (p *Port[T]) prepareJob(t *sched.Task, call string, job Job[T]) Job[T] {
	p.mustShareLoop(t, call)
	mustHave(job.Work != nil, call, "Work")
	if job.Correlation == "" {
		job.Correlation, _ = t.Value(correlationKey{}).(string)
	}
	return job
}

// mustShareLoop panics unless t is a task of the port's loop.
func (p *Port[T]) mustShareLoop(t *sched.Task, call string) {
	mustHave(t != nil, call, "task")
	if p.publisher != nil && t.Loop() != p.publisher.Loop() {
		panic("executor: " + call + " with a task of another loop: " +
			"use Executor.TrySubmit, and a Done that resolves a future")
	}
}

// admitWaiters submits the jobs of the tasks waiting in Submit, in order, until the executor is
// full. After shutdown has begun, it wakes all of those tasks with ErrClosed.
func (p *Port[T]) admitWaiters() {
	for !p.submitWaiters.Empty() {
		id, done, err := p.core.submitIfRoom(p.submitWaiters.Peek().job)
		if !done {
			return
		}
		p.submitWaiters.Grant(submission[T]{id: id, err: err})
	}
}

// WaitIdle returns nil once no job is pending or active. Some completions may not have been
// published by then. If t is canceled or a child of t fails, WaitIdle returns that error and
// leaves the jobs as they are.
func (p *Port[T]) WaitIdle(t *sched.Task) error { return p.waitIdle(t, "Port.WaitIdle") }

// Shutdown stops admitting jobs, applies the [ShutdownPolicy], and waits as WaitIdle does. If t is
// canceled or a child of t fails, Shutdown returns that error and the executor continues to shut
// down. Shutdown may be called more than once.
func (p *Port[T]) Shutdown(t *sched.Task) error {
	p.mustShareLoop(t, "Port.Shutdown")
	p.core.close()
	return p.waitIdle(t, "Port.Shutdown")
}

func (p *Port[T]) waitIdle(t *sched.Task, op string) error {
	p.mustShareLoop(t, op)
	if err := t.Checkpoint(op, &p.object); err != nil {
		return err
	}
	if p.core.state().idle {
		return nil
	}
	_, err := p.idleWaiters.Wait(t, struct{}{})
	return err
}
