package blocking

import (
	"context"
	"time"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

type bus struct{ events chan int }

func newBus() *bus { return &bus{events: make(chan int, 64)} }

func channels(t *sched.Task, in <-chan int, out chan<- int, b *bus) {
	out <- 1               // want `a send on out may block the loop.*primitives.Send`
	if v, ok := <-in; ok { // want `a receive from in may block the loop.*primitives.Receive`
		b.events <- v // want `a send on b.events`
	}
	for range in { // want `a range over in may block`
	}
	<-t.Done()              // want `blocks the loop that would cancel the task: return sched.Idle`
	<-time.After(time.Hour) // want `a receive from time.After\(time.Hour\) blocks the loop.*use Task.Sleep`
	select {                // want `a select with no default may block.*primitives.Select`
	case <-in:
	case out <- 1:
	}
	select {
	case out <- <-in: // want `a receive from in`
	case v := <-in:
		out <- v // want `a send on out`
	default:
	}
	waitForDone(t)
}

func waitForDone(ctx context.Context) {
	<-ctx.Done() // want `task code gets here from channels.go`
}

func buffers(t *sched.Task, items []int) {
	unbuffered, none, slots := make(chan int), make(chan int, 0), make(chan int, 2)
	unbuffered <- 1 // want `a send on unbuffered`
	none <- 1       // want `a send on none`
	for range items {
		slots <- 1 // want `a send on slots`
	}
	for range 3 {
		slots <- 1 // want `a send on slots`
	}

	result := make(chan int, 1)
	go func() { result <- 1 }()
	<-result // want `a receive from result`

	done := make(chan int)
	defer close(done)
	<-done // want `a receive from done`
}

func childSends(t *sched.Task, ch chan int) {
	t.Go(func(t *sched.Task) error { return primitives.Send(t, ch, 1) })
	<-ch // want `a receive from ch`
}

func unknownBuffer(t *sched.Task, ch chan int) {
	select {
	case <-ch:
	default:
	}
	ch <- 1 // want `a send on ch`
	<-ch    // want `a receive from ch`
}
