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

func channelRoundTrips(n int) error {
	ping, pong := make(chan struct{}), make(chan struct{})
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

func pullRoundTrips(n int) error {
	next, stop := iter.Pull(func(yield func(struct{}) bool) {
		for more := true; more; {
			more = yield(struct{}{})
		}
	})
	defer stop()
	for range n {
		next()
	}
	return nil
}

func inGroups(n int, fn func() error) error {
	for range n {
		g, _ := errgroup.WithContext(context.Background())
		for range group {
			g.Go(fn)
		}
		if err := g.Wait(); err != nil {
			return err
		}
	}
	return nil
}

func groupSpawns(n int) error    { return inGroups(n, func() error { return nil }) }
func groupComputing(n int) error { return inGroups(n, compute) }

func groupColdStarts(n int) error {
	for range n {
		g, _ := errgroup.WithContext(context.Background())
		started := make(chan struct{})
		for range 10 * crowd {
			g.Go(func() error { <-started; return nil })
		}
		close(started)
		if err := g.Wait(); err != nil {
			return err
		}
	}
	return nil
}

func send(ctx context.Context, ch chan<- int, v int) error {
	select {
	case ch <- v:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func receive(ctx context.Context, ch <-chan int) (int, error) {
	select {
	case v := <-ch:
		return v, nil
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}

func channelPingPong(n int) error {
	g, ctx := errgroup.WithContext(context.Background())
	ping, pong := make(chan int, 1), make(chan int, 1)
	player := func(in, out chan int) func() error {
		return func() error {
			for range n {
				ball, err := receive(ctx, in)
				if err == nil {
					err = send(ctx, out, ball)
				}
				if err != nil {
					return err
				}
			}
			return nil
		}
	}
	ping <- 0
	g.Go(player(ping, pong))
	g.Go(player(pong, ping))
	return g.Wait()
}

func channelStream(n int) error {
	g, ctx := errgroup.WithContext(context.Background())
	ch := make(chan int, 64)
	g.Go(func() (err error) {
		for i := 0; i < n && err == nil; i++ {
			err = send(ctx, ch, i)
		}
		return err
	})
	g.Go(func() (err error) {
		for i := 0; i < n && err == nil; i++ {
			_, err = receive(ctx, ch)
		}
		return err
	})
	return g.Wait()
}

func contextTimeouts(n int) error {
	parent, stop := context.WithCancel(context.Background())
	defer stop()
	for range n {
		_, cancel := context.WithTimeout(parent, time.Hour)
		cancel()
	}
	return nil
}

// inBubble has so many goroutines sleep in package synctest's virtual time. That takes a
// T, which neither a benchmark nor a command has. A zero one serves while nothing fails.
func inBubble(goroutines int, plan func(i int) (times int, period time.Duration)) {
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

func bubbleSleepers(n int) error {
	inBubble(crowd, func(i int) (int, time.Duration) { return share(n, i, crowd), periodOf(i) })
	return nil
}

func bubbleRuns(n int) error {
	for range n {
		inBubble(3, func(int) (int, time.Duration) { return 5, time.Second })
	}
	return nil
}
