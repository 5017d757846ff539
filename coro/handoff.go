package coro

// This file is the Handoff engine. Each fiber and each resumer has a wake channel. To switch, a
// goroutine sends on the channel of the one that is to run, and then receives from its own. The
// other goroutine may be running as soon as the send is done, so after it the sender touches
// nothing but its own channel.

// newWakeChannel returns a channel with room for one signal, so that the sender never blocks and a
// switch parks only one goroutine.
func newWakeChannel() chan struct{} { return make(chan struct{}, 1) }

// startHandoff starts f's goroutine, which waits for the first switch to f.
func (f *Fiber) startHandoff() {
	f.waiter.wake = newWakeChannel()
	go f.handoffMain()
}

// handoffMain is the body of f's goroutine. If a job panics or calls runtime.Goexit, next stays nil
// and control goes to the innermost resumer.
func (f *Fiber) handoffMain() {
	var next *Fiber
	defer func() {
		f.status = Dead
		f.pool.panicValue = recover()
		f.pool.waiterFor(next).wake <- struct{}{}
	}()
	<-f.waiter.wake
	next = f.runJobs()
}
