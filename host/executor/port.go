package executor

import (
	"context"
	"fmt"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// A Port is an executor as the tasks of one loop see it. It belongs to that loop.
//
// It ends with its owner. Once the owner's body and other children are done, the
// executor shuts down by its policy. If the owner fails before that, or is canceled,
// the pending jobs and the context of the active ones are canceled. Either way the
// owner waits for the active jobs. Then the queue takes the completions that are left,
// past its capacity, and is closed.
type Port[T any] struct {
	object sched.Object
	core   *core[T]
	pump   *sched.Task // publishes completions, and is the parent of the workers

	queue     *primitives.Queue[Message[T]]
	capacity  int
	published uint64
	batch     []Completion[T]

	workers    int
	stopReview func() bool

	submitters sched.WaitList[ticket[T]]
	idlers     sched.WaitList[struct{}]
	resting    sched.WaitList[struct{}] // the pump, with nothing to publish
}

// A ticket is a waiting job, and then the answer to it.
type ticket[T any] struct {
	job Job[T]
	id  uint64
	err error
}

// A Message is a completion as a port publishes it. It is plain data, for any goroutine.
type Message[T any] struct {
	Completion[T]
	Causation Causation
}

// A Causation identifies one message among all those of a loop, for what it causes to
// cite. It is plain data, for any goroutine.
type Causation struct{ Port, Number uint64 }

func (c Causation) String() string { return fmt.Sprintf("%d.%d", c.Port, c.Number) }

type correlationKey struct{}

// Correlated gives a task a correlation id, which its descendants inherit, and the
// jobs that they submit through a [Port].
func Correlated(id string) sched.Option { return sched.Value(correlationKey{}, id) }

func (c *core[T]) Attach(owner *sched.Task, capacity int) *Port[T] {
	mustHave(owner != nil, "Attach", "task")
	if capacity < 0 {
		panic(fmt.Sprintf("executor: Attach with the capacity %d: it must not be negative", capacity))
	}
	c.bind(owner)
	p := &Port[T]{core: c, queue: primitives.NewQueue[Message[T]](capacity), capacity: capacity}
	owner.Go(p.run, sched.Name("executor"), sched.Daemon())
	if p.pump == nil { // the owner has completed, or may have no more tasks
		c.giveUp(ErrClosed)
		_ = p.queue.Close()
	}
	return p
}

func (c *core[T]) bind(owner *sched.Task) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.loop != nil || c.stats.Submitted > 0 {
		panic("executor: Attach on an executor that is in use: attach it once, before the first job")
	}
	c.loop, c.now = owner.Loop(), owner.Loop().Now
	c.ctx, c.abandon = context.WithCancelCause(owner)
	if c.venue == onCallers || owner.Loop().IsVirtual() {
		c.venue = onLoop
	}
}

// Completions returns the queue to which each job that ran is published, in a later
// turn than its submission. While the queue is full, completions count against the
// executor's bound. It is closed after the last one. A user who needs only the jobs'
// Done functions closes it at once, which discards the completions. Put nothing in it.
func (p *Port[T]) Completions() *primitives.Queue[Message[T]] { return p.queue }

// TrySubmit is [Executor.TrySubmit] with t's correlation id. It is not a checkpoint, so
// t need not be running. It takes no room that a waiting task could have.
func (p *Port[T]) TrySubmit(t *sched.Task, job Job[T]) (id uint64, err error) {
	job = p.prepare(t, "Port.TrySubmit", job)
	p.admitWaiting()
	return p.core.TrySubmit(job)
}

// Submit admits a job with t's correlation id, waiting for room whatever the overflow
// policy. Tasks are served in order of arrival, though [Executor.TrySubmit] may get in
// first. The error is [ErrClosed] or an interruption, and means that the job was not
// admitted. A job that was admitted does not end with t.
func (p *Port[T]) Submit(t *sched.Task, job Job[T]) (id uint64, err error) {
	const op = "Port.Submit"
	job = p.prepare(t, op, job)
	if err := t.Checkpoint(op, &p.object); err != nil {
		return 0, err
	}
	if p.admitWaiting(); p.submitters.Empty() {
		if id, err := p.core.offer(job); id != 0 || err != nil {
			return id, err
		}
	}
	answer, err := p.submitters.Wait(t, ticket[T]{job: job})
	if err != nil {
		return 0, err
	}
	return answer.id, answer.err
}

func (p *Port[T]) prepare(t *sched.Task, call string, job Job[T]) Job[T] {
	p.mustShareLoop(t, call)
	mustHave(job.Work != nil, call, "Work")
	if job.Correlation == "" {
		job.Correlation, _ = t.Value(correlationKey{}).(string)
	}
	return job
}

func (p *Port[T]) mustShareLoop(t *sched.Task, call string) {
	mustHave(t != nil, call, "task")
	if p.pump != nil && t.Loop() != p.pump.Loop() {
		panic("executor: " + call + " with a task of another loop: use Executor.TrySubmit, and a Done that resolves a future")
	}
}

func (p *Port[T]) admitWaiting() {
	for !p.submitters.Empty() {
		id, err := p.core.offer(p.submitters.Peek().job)
		if id == 0 && err == nil {
			return
		}
		p.submitters.Grant(ticket[T]{id: id, err: err})
	}
}

// WaitIdle returns once no job is pending or active. Their completions may not all be
// published yet. If t is canceled or a child of t fails, WaitIdle returns that, and
// leaves the jobs as they are.
func (p *Port[T]) WaitIdle(t *sched.Task) error { return p.waitIdle(t, "Port.WaitIdle") }

// Shutdown stops admission, applies the [ShutdownPolicy], and waits as WaitIdle does. If
// t is canceled or a child of t fails, Shutdown returns that, and the shutting down
// goes on. It may be called again.
func (p *Port[T]) Shutdown(t *sched.Task) error {
	p.mustShareLoop(t, "Port.Shutdown")
	p.core.close()
	return p.waitIdle(t, "Port.Shutdown")
}

func (p *Port[T]) waitIdle(t *sched.Task, op string) error {
	p.mustShareLoop(t, op)
	if err := t.Checkpoint(op, &p.object); err != nil || p.core.state().idle {
		return err
	}
	_, err := p.idlers.Wait(t, struct{}{})
	return err
}
