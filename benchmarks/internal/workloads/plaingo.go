package workloads

import (
	"context"
	"iter"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/sync/errgroup"
)

// ChannelRoundTrips makes n round trips to another goroutine over unbuffered channels.
func ChannelRoundTrips(n int) error {
	ping := make(chan struct{})
	pong := make(chan struct{})
	defer close(ping)
	go func() {
		for range ping {
			pong <- struct{}{}
		}
	}()
	for range n {
		ping <- struct{}{}
		<-pong
	}
	return nil
}

// pullRoundTrips makes n round trips to the coroutine of an iter.Pull.
func pullRoundTrips(n int) error {
	next, stop := iter.Pull(func(yield func(struct{}) bool) {
		for {
			if !yield(struct{}{}) {
				return
			}
		}
	})
	defer stop()
	for range n {
		next()
	}
	return nil
}

// inErrgroups runs n errgroups, one after another. Each starts a group of goroutines that run fn.
func inErrgroups(n int, fn func() error) error {
	for range n {
		g, _ := errgroup.WithContext(context.Background())
		for range groupSize {
			g.Go(fn)
		}
		if err := g.Wait(); err != nil {
			return err
		}
	}
	return nil
}

// errgroupSpawns is the peer of spawns.
func errgroupSpawns(n int) error { return inErrgroups(n, func() error { return nil }) }

// errgroupHashes is the peer of hashes.
func errgroupHashes(n int) error { return inErrgroups(n, hashPage) }

// errgroupColdStarts is the peer of coldStarts.
func errgroupColdStarts(n int) error {
	for range n {
		g, _ := errgroup.WithContext(context.Background())
		allStarted := make(chan struct{})
		for range coldStartTasks {
			g.Go(func() error {
				<-allStarted
				return nil
			})
		}
		close(allStarted)
		if err := g.Wait(); err != nil {
			return err
		}
	}
	return nil
}

// send is a channel send that can be canceled, as a Queue's Put can.
func send(ctx context.Context, ch chan<- int, v int) error {
	select {
	case ch <- v:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// receive is a channel receive that can be canceled, as a Queue's Get can.
func receive(ctx context.Context, ch <-chan int) (int, error) {
	select {
	case v := <-ch:
		return v, nil
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}

// channelPingPong is the peer of pingPong.
func channelPingPong(n int) error {
	g, ctx := errgroup.WithContext(context.Background())
	ping := make(chan int, 1)
	pong := make(chan int, 1)
	forward := func(in, out chan int) func() error {
		return func() error {
			for range n {
				item, err := receive(ctx, in)
				if err != nil {
					return err
				}
				if err := send(ctx, out, item); err != nil {
					return err
				}
			}
			return nil
		}
	}
	ping <- 0
	g.Go(forward(ping, pong))
	g.Go(forward(pong, ping))
	return g.Wait()
}

// channelStream is the peer of stream.
func channelStream(n int) error {
	g, ctx := errgroup.WithContext(context.Background())
	ch := make(chan int, streamCapacity)
	g.Go(func() error {
		for i := range n {
			if err := send(ctx, ch, i); err != nil {
				return err
			}
		}
		return nil
	})
	g.Go(func() error {
		for range n {
			if _, err := receive(ctx, ch); err != nil {
				return err
			}
		}
		return nil
	})
	return g.Wait()
}

// contextTimeouts is the peer of timeouts.
func contextTimeouts(n int) error {
	parent, stop := context.WithCancel(context.Background())
	defer stop()
	for range n {
		_, cancel := context.WithTimeout(parent, time.Hour)
		cancel()
	}
	return nil
}

// sleepInBubble starts goroutines that sleep in package synctest's virtual time, and waits for
// them. The plan says how often, and for how long, goroutine i sleeps.
func sleepInBubble(goroutines int, plan func(i int) (times int, period time.Duration)) {
	// Neither a benchmark nor a command has a *testing.T. A zero one works as long as nothing
	// fails.
	synctest.Test(new(testing.T), func(*testing.T) {
		var all sync.WaitGroup
		for i := range goroutines {
			times, period := plan(i)
			all.Go(func() {
				for range times {
					time.Sleep(period)
				}
			})
		}
		all.Wait()
	})
}

// synctestSleeps is the peer of sleeps.
func synctestSleeps(n int) error {
	sleepInBubble(numSleepers, func(i int) (int, time.Duration) { return share(n, i, numSleepers), sleepPeriod(i) })
	return nil
}

// synctestRuns is the peer of a search of n runs.
func synctestRuns(n int) error {
	for range n {
		sleepInBubble(tasksPerRun, func(int) (int, time.Duration) { return sleepsPerTask, time.Second })
	}
	return nil
}
