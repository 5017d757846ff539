package coro

import "iter"

// abort is what a dying fiber panics with. iter.Pull would repeat a Goexit in
// the resumer, which nothing could stop; a panic can be recovered there.
type abort struct{}

func (p *Pool) resumeDirect(f *Fiber) {
	defer func() {
		if p.aborted {
			p.aborted = false
			_ = recover()
		}
	}()
	for f != nil {
		if f.pull == nil {
			// No stop function is needed: serveDirect ends by returning.
			f.pull, _ = iter.Pull(f.serveDirect)
		}
		f.pull()
		f, p.successor = p.successor, nil
	}
}

func (f *Fiber) serveDirect(yield func(struct{}) bool) {
	f.yield = yield
	returned := false
	defer func() {
		if !returned {
			f.status = Dead
			f.pool.panicked, f.pool.aborted = recover(), true
			panic(abort{})
		}
	}()
	f.pool.successor = f.serve()
	returned = true
}
