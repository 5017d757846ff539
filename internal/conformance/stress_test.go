package conformance_test

import (
	"context"
	"errors"
	"io"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// Goroutines use every door into a loop while it runs, and while it closes.
// A lost wake-up hangs the test.
func TestNoAcceptedWorkOrWakeUpIsLost(t *testing.T) {
	drivers := map[string]func(l *sched.Loop, main func(*sched.Task) error) error{
		"Run": func(l *sched.Loop, main func(*sched.Task) error) error { return l.Run(context.Background(), main) },
		"Poll": func(l *sched.Loop, main func(*sched.Task) error) error {
			h := l.Go(main, sched.Captured())
			for h.Status() != sched.Completed {
				<-l.Wake()
				l.Poll(100 * time.Microsecond)
			}
			_, err := h.Result()
			return err
		},
	}
	for name, drive := range drivers {
		t.Run(name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				for round := range 16 {
					s := &stress{Env: e, mock: clock.NewMock()}
					s.loop = e.Loop(sched.WithClock(s.mock), sched.WithMaxPosts(64))
					s.run(drive, round%2 == 0)
				}
			})
		})
	}
}

type stress struct {
	*looptest.Env
	loop    *sched.Loop
	mock    *clock.Mock
	moving  sync.Mutex
	outside sync.WaitGroup

	accepted, resumed atomic.Int64 // as the goroutines were told
	ran, received     int64        // as the loop saw
}

// run starts the crowd either at once or just before the close. Its traffic would
// hide a lost wake-up, which only an otherwise idle loop shows.
func (s *stress) run(drive func(*sched.Loop, func(*sched.Task) error) error, crowded bool) {
	if crowded {
		s.startCrowd()
	}
	require.NoError(s, drive(s.loop, func(t *sched.Task) error {
		for range 4 {
			for range 10 {
				t.Go(s.awaitResume)
				if err := errors.Join(s.awaitFuture(t), s.awaitResume(t), s.awaitPost(t)); err != nil {
					return err
				}
			}
			due := t.Now().Add(sec)
			s.moveMock(due)
			if err := timeout.At(t, due, looptest.Hang); !errors.Is(err, timeout.ErrExpired) {
				return err
			}
		}
		return nil
	}))
	if !crowded {
		s.startCrowd()
	}
	s.moveMock(s.loop.Now().Add(time.Hour))
	require.NoError(s, s.loop.Close())
	s.outside.Wait()
	require.Equal(s, s.accepted.Load(), s.ran)
	require.Equal(s, s.resumed.Load(), s.received)
	require.Positive(s, s.received)
}

func (s *stress) startCrowd() {
	for range 2 {
		s.outside.Go(s.post)
		s.outside.Go(s.call)
	}
	for _, wait := range []func(*sched.Task) error{s.awaitResume, s.awaitFuture} {
		s.loop.Go(func(t *sched.Task) (err error) {
			for err == nil {
				err = wait(t)
			}
			return err
		})
	}
}

func (s *stress) moveMock(to time.Time) {
	s.outside.Go(func() {
		s.moving.Lock() // of two moves at once, the mock keeps the last to finish
		defer s.moving.Unlock()
		s.mock.Set(to)
	})
}

func (s *stress) awaitPost(t *sched.Task) error {
	var posted primitives.Event
	s.outside.Go(func() {
		for errors.Is(s.loop.Post(posted.Set), sched.ErrLimit) {
			runtime.Gosched()
		}
	})
	return posted.Wait(t)
}

func (s *stress) post() {
	sent, next := 0, 0
	for ; ; runtime.Gosched() {
		mine := sent
		err := s.loop.Post(func() {
			assert.Equal(s, next, mine, "posts out of order")
			next++
			s.ran++
		})
		if errors.Is(err, sched.ErrClosed) {
			return
		}
		if err == nil {
			sent++
			s.accepted.Add(1)
		}
	}
}

func (s *stress) call() {
	for round := 0; ; round++ {
		ctx, cancel := context.WithCancel(context.Background())
		if round%2 == 0 {
			s.outside.Go(cancel)
		}
		err := s.loop.Call(ctx, func(t *sched.Task) error { s.ran++; _ = t.Yield(); return nil })
		cancel()
		switch {
		case err == nil:
			s.accepted.Add(1)
		case errors.Is(err, sched.ErrClosed):
			return
		default:
			runtime.Gosched()
		}
	}
}

func (s *stress) awaitResume(t *sched.Task) error {
	_, err := sched.Await(t, func(resume func(int, error) bool) io.Closer {
		for range 2 {
			s.outside.Go(func() {
				if resume(1, nil) {
					s.resumed.Add(1)
				}
			})
		}
		return nil
	})
	if err == nil {
		s.received++
	}
	return err
}

func (s *stress) awaitFuture(t *sched.Task) error {
	var f primitives.Future[int]
	release := s.loop.Hold()
	s.outside.Go(func() { f.Resolve(1); release() })
	return dropValue(f.Await)(t)
}
