package coro

// The channels have room for one signal, so that the sender never blocks and a
// switch costs one park. After its send, a goroutine touches only its own channel.

func newWakeChannel() chan struct{} { return make(chan struct{}, 1) }

func (f *Fiber) startHandoff() {
	f.wake = newWakeChannel()
	go f.serveHandoff()
}

func (f *Fiber) serveHandoff() {
	var next *Fiber
	defer func() {
		f.status = Dead
		f.pool.panicked = recover()
		f.pool.waiterFor(next).wake <- struct{}{}
	}()
	<-f.wake
	next = f.serve()
}
