package executor

import (
	"errors"

	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// run is the pump. It outlasts every job.
func (p *Port[T]) run(t *sched.Task) error {
	p.pump = t
	t.Defer(p.finish)
	p.review()
	err := p.publishAll(t)
	if err == nil || errtree.Is(err, sched.ErrDismissed) {
		p.core.close()
	} else {
		p.core.giveUp(err)
	}
	return err
}

// finish cannot wait for a reader, who may have gone, so the queue takes what is left.
func (p *Port[T]) finish(t *sched.Task) error {
	err := p.WaitIdle(t)
	p.stopReview()
	p.core.abandon(ErrClosed)
	p.serve() // The review that was just stopped may have had waiting tasks to release.
	p.queue.Grow(primitives.Unbounded)
	p.capacity = primitives.Unbounded
	p.publishWhatFits()
	return errors.Join(err, p.queue.Close())
}

// publishAll returns nil once the executor has shut down and has nothing left.
func (p *Port[T]) publishAll(t *sched.Task) error {
	for {
		if err := t.Checkpoint("Port.Publish", &p.object); err != nil {
			return err
		}
		p.publishWhatFits()
		var err error
		switch s := p.core.state(); {
		case s.backlog > 0:
			err = p.publishOne(t)
		case s.closed && s.idle:
			return nil
		default:
			_, err = p.resting.Wait(t, struct{}{})
		}
		if err != nil {
			return err
		}
	}
}

func (p *Port[T]) publishWhatFits() {
	p.batch = p.core.drain(p.batch[:0], p.capacity-p.queue.Len())
	for _, completion := range p.batch {
		_ = p.queue.TryPut(p.message(completion)) // there is room, unless the reader has closed it
	}
	clear(p.batch)
	p.admitWaiting()
}

// publishOne waits for room in the queue, with the completion in hand.
func (p *Port[T]) publishOne(t *sched.Task) error {
	for _, completion := range p.core.drain(nil, 1) {
		p.admitWaiting()
		message := p.message(completion)
		//nolint:errorlint // errors.Is would also match a cancellation with that cause
		if err := p.queue.Put(t, message); err != nil && err != primitives.ErrClosed {
			p.queue.Grow(primitives.Unbounded) // the pump is ending
			_ = p.queue.TryPut(message)
			return err
		}
	}
	return nil
}

func (p *Port[T]) message(completion Completion[T]) Message[T] {
	p.published++
	return Message[T]{completion, Causation{Port: p.pump.ID(), Number: p.published}}
}

// review is called on the loop after each change in the executor. It is a callback,
// since the pump may be waiting for a reader.
func (p *Port[T]) review() {
	change := new(sched.Signal)
	p.stopReview = change.OnFire(p.pump.Loop(), p.review)
	p.core.mu.Lock()
	p.core.watcher = change
	p.core.mu.Unlock()
	p.serve()
}

func (p *Port[T]) serve() {
	p.admitWaiting()
	s := p.core.state()
	for range min(s.forLoop, p.core.slots-p.workers) {
		p.startWorker()
	}
	for s.idle && !p.idlers.Empty() {
		p.idlers.Grant(struct{}{})
	}
	if (s.backlog > 0 || s.closed) && !p.resting.Empty() {
		p.resting.Grant(struct{}{})
	}
}

func (p *Port[T]) startWorker() {
	p.workers++
	worker := p.pump.Go(p.work, sched.Name("worker"), sched.Shielded(), sched.Captured())
	worker.OnDone(func(_ struct{}, err error) {
		p.workers--
		if err == nil || errors.Is(err, sched.ErrGoexit) { // the job's completion tells of that
			p.serve()
		} else if p.workers == 0 { // it was refused, and no other can run the jobs
			p.core.cancelPending(err)
		}
	})
}

// work runs jobs on the loop. Its checkpoints are where a real worker could be overtaken.
func (p *Port[T]) work(t *sched.Task) error {
	for {
		if err := t.Yield(); err != nil {
			return err
		}
		job, ok := p.core.take(onLoop)
		if !ok {
			return nil
		}
		err := t.Checkpoint("Port.Run", &p.object)
		p.core.run(job)
		if err != nil {
			return err
		}
	}
}
