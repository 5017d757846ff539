package executor

import (
	"errors"

	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// runPublisher is the body of the publisher task. When the body ends it shuts the executor down,
// and its cleanup waits for the jobs, so the task outlives every job.
func (p *Port[T]) runPublisher(t *sched.Task) error {
	p.publisher = t
	t.Defer(p.finish)
	p.watchCore()
	err := p.publishUntilClosed(t)
	// A daemon is canceled with ErrDismissed when its parent ends normally.
	if err == nil || errtree.Is(err, sched.ErrDismissed) {
		p.core.close()
	} else {
		p.core.abort(err)
	}
	return err
}

// finish is the publisher's cleanup. It waits for the remaining jobs, publishes their completions
// and closes the queue.
func (p *Port[T]) finish(t *sched.Task) error {
	err := p.WaitIdle(t)
	p.stopWatching()
	p.core.cancelJobCtx(ErrClosed)
	p.dispatch() // The call of watchCore that was just canceled may have had tasks to wake.

	// The reader may have ended already, so grow the queue instead of waiting for room.
	p.queue.Grow(primitives.Unbounded)
	p.capacity = primitives.Unbounded
	p.publishWhatFits()
	return errors.Join(err, p.queue.Close())
}

// publishUntilClosed publishes completions as they arrive. It returns nil once the executor has
// shut down and has no jobs or completions left, or an error if t is interrupted.
func (p *Port[T]) publishUntilClosed(t *sched.Task) error {
	for {
		if err := t.Checkpoint("Port.Publish", &p.object); err != nil {
			return err
		}
		p.publishWhatFits()
		state := p.core.state()
		var err error
		switch {
		case state.backlog > 0:
			err = p.publishOne(t)
		case state.closed && state.idle:
			return nil
		default:
			_, err = p.publisherWait.Wait(t, struct{}{})
		}
		if err != nil {
			return err
		}
	}
}

// publishWhatFits publishes as many completions as the queue has room for, without waiting.
func (p *Port[T]) publishWhatFits() {
	room := p.capacity - p.queue.Len()
	p.batch = p.core.drain(p.batch[:0], room)
	for _, completion := range p.batch {
		// TryPut fails only if the reader has closed the queue to discard the completions.
		_ = p.queue.TryPut(p.nextMessage(completion))
	}
	clear(p.batch)
	p.admitWaiters()
}

// publishOne drains one completion, and waits until the queue has room for it.
func (p *Port[T]) publishOne(t *sched.Task) error {
	drained := p.core.drain(nil, 1)
	if len(drained) == 0 {
		return nil // Another goroutine has drained it with RunReady.
	}
	p.admitWaiters()
	message := p.nextMessage(drained[0])
	err := p.queue.Put(t, message)
	//nolint:errorlint // errors.Is would also match a cancellation whose cause is ErrClosed.
	if err == nil || err == primitives.ErrClosed {
		return nil
	}
	// The publisher has been interrupted and is about to end. The message must not be lost.
	p.queue.Grow(primitives.Unbounded)
	_ = p.queue.TryPut(message)
	return err
}

// nextMessage wraps a completion in a message that has the port's next number.
func (p *Port[T]) nextMessage(completion Completion[T]) Message[T] {
	p.published++
	return Message[T]{
		Completion: completion,
		Causation:  Causation{Port: p.publisher.ID(), Number: p.published},
	}
}
