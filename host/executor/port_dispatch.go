package executor

import (
	"errors"

	"github.com/baton/baton/sched"
)

// A coreState is a snapshot of what a Port needs to know about its core.
type coreState struct {
	idle          bool
	closed        bool
	pendingOnLoop int // the number of pending jobs that worker tasks must run
	backlog       int // the number of completions to publish
}

func (c *core[T]) state() coreState {
	c.mu.Lock()
	defer c.mu.Unlock()
	state := coreState{idle: c.idleLocked(), closed: c.closed, backlog: c.backlog.Len()}
	if c.mode == runOnLoop {
		state.pendingOnLoop = c.pending.Len()
	}
	return state
}

// fireOnChange makes the core fire signal the next time that its state changes.
func (c *core[T]) fireOnChange(signal *sched.Signal) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.portSignal = signal
}

// watchCore calls dispatch, and arranges to be called again on the loop after the core's next
// change. It runs as a callback because the publisher may be waiting for room in the queue.
func (p *Port[T]) watchCore() {
	changed := new(sched.Signal)
	p.stopWatching = changed.OnFire(p.publisher.Loop(), p.watchCore)
	p.core.fireOnChange(changed)
	p.dispatch()
}

// dispatch acts on the core's current state. It admits waiting jobs, starts worker tasks, and
// wakes the tasks that can now proceed.
func (p *Port[T]) dispatch() {
	p.admitWaiters()
	state := p.core.state()
	for range min(state.pendingOnLoop, p.core.maxActive-p.workers) {
		p.startWorker()
	}
	for state.idle && !p.idleWaiters.Empty() {
		p.idleWaiters.Grant(struct{}{})
	}
	publisherHasWork := state.backlog > 0 || state.closed
	if publisherHasWork && !p.publisherWait.Empty() {
		p.publisherWait.Grant(struct{}{})
	}
}

// startWorker starts a worker task. The task is shielded so that it can still run the pending jobs
// while the owner ends.
func (p *Port[T]) startWorker() {
	p.workers++
	worker := p.publisher.Go(p.runWorker, sched.Name("worker"), sched.Shielded(), sched.Captured())
	worker.OnDone(func(_ struct{}, err error) {
		p.workers--
		switch {
		case err == nil || errors.Is(err, sched.ErrGoexit):
			// A Goexit has already been reported in the completion of the job that called it.
			p.dispatch()
		case p.workers == 0:
			// The loop refused to start this worker, and no other is left to run the jobs.
			p.core.cancelPending(err)
		}
	})
}

// runWorker is the body of a worker task, which runs jobs until none is left to claim. It has a
// checkpoint wherever other code could overtake a worker goroutine, so that a schedule search can
// try the same orders.
func (p *Port[T]) runWorker(t *sched.Task) error {
	for {
		if err := t.Yield(); err != nil {
			return err
		}
		next, ok := p.core.claimNext(runOnLoop)
		if !ok {
			return nil
		}
		// The job is active now, so it must run even if the checkpoint fails.
		err := t.Checkpoint("Port.Run", &p.object)
		p.core.run(next)
		if err != nil {
			return err
		}
	}
}
