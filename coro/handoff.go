package coro

// The channels have room for one signal, so that the sender never blocks and a
// switch costs one park. After its send, a goroutine touches only its own channel.

func (p *Pool) resumeHandoff(f *Fiber) {
	if p.depth == len(p.resumers) {
		p.resumers = append(p.resumers, make(chan struct{}, 1))
	}
	back := p.resumers[p.depth]
	p.depth++
	p.handOver(f)
	<-back
	p.depth--
}

// handOver wakes next, or the innermost resumer if next is nil.
func (p *Pool) handOver(next *Fiber) {
	switch {
	case next == nil:
		p.resumers[p.depth-1] <- struct{}{}
	case next.wake == nil:
		next.wake = make(chan struct{}, 1)
		go next.serveHandoff()
	default:
		next.wake <- struct{}{}
	}
}

func (f *Fiber) serveHandoff() {
	var next *Fiber
	defer func() {
		f.status = Dead
		f.pool.panicked = recover()
		f.pool.handOver(next)
	}()
	next = f.serve()
}
