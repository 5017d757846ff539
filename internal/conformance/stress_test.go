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

// Other goroutines make every call that is safe for them, while a loop runs and while it closes.
// A lost wake-up hangs the test.
func TestStressLosesNoAcceptedWorkOrWakeUp(t *testing.T) {
	for _, tc := range []struct {
		name    string
		runMain runFunc
	}{
		{"Run", func(loop *sched.Loop, main taskFunc) error { return loop.Run(context.Background(), main) }},
		{"Poll", runByPolling},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				for range 8 {
					busy := newStressRound(e)
					busy.startTraffic()
					busy.run(tc.runMain)
					busy.closeAndCheck()

					// Traffic hides a lost wake-up, because the next post wakes the loop anyway.
					// So in this round the traffic starts only just before the loop closes.
					quiet := newStressRound(e)
					quiet.run(tc.runMain)
					quiet.startTraffic()
					quiet.closeAndCheck()
				}
			})
		})
	}
}

// A runFunc runs a loop until main has completed, and returns main's result.
type runFunc = func(loop *sched.Loop, main taskFunc) error

func runByPolling(loop *sched.Loop, main taskFunc) error {
	job := loop.Go(main, sched.Captured())
	for job.Status() != sched.Completed {
		<-loop.Wake()
		loop.Poll(100 * time.Microsecond)
	}
	_, err := job.Result()
	return err
}

// A stressRound is one loop and the goroutines that use it. Once the loop has closed, the
// goroutines' counts must equal the loop's.
type stressRound struct {
	env        *looptest.Env
	loop       *sched.Loop
	goroutines sync.WaitGroup

	mock   *clock.Mock
	mockMu sync.Mutex // Of two moves that overlap, the mock would keep the last to finish.

	// The goroutines count the posts and calls that were accepted, and the resumes that won.
	accepted, resumed atomic.Int64
	// The loop counts the posts and calls that ran, and the values that tasks got from Await.
	ran, received int64
}

func newStressRound(e *looptest.Env) *stressRound {
	mock := clock.NewMock()
	return &stressRound{env: e, mock: mock, loop: e.Loop(sched.WithClock(mock), sched.WithMaxPosts(64))}
}

// run runs a main task whose every wait is ended by another goroutine.
func (s *stressRound) run(runMain runFunc) {
	require.NoError(s.env, runMain(s.loop, func(task *sched.Task) error {
		for range 4 {
			for range 10 {
				task.Go(s.awaitResume)
				if err := errors.Join(s.awaitFuture(task), s.awaitResume(task), s.awaitPost(task)); err != nil {
					return err
				}
			}
			due := task.Now().Add(sec)
			s.moveMock(due)
			if err := timeout.At(task, due, looptest.Hang); !errors.Is(err, timeout.ErrExpired) {
				return err
			}
		}
		return nil
	}))
}

func (s *stressRound) closeAndCheck() {
	s.moveMock(s.loop.Now().Add(time.Hour))
	require.NoError(s.env, s.loop.Close())
	s.goroutines.Wait()
	require.Equal(s.env, s.accepted.Load(), s.ran)
	require.Equal(s.env, s.resumed.Load(), s.received)
	require.Positive(s.env, s.received)
}

// startTraffic starts goroutines and tasks that keep the loop busy until it closes.
func (s *stressRound) startTraffic() {
	for range 2 {
		s.goroutines.Go(s.postUntilClosed)
		s.goroutines.Go(s.callUntilClosed)
	}
	s.loop.Go(repeatUntilError(s.awaitResume))
	s.loop.Go(repeatUntilError(s.awaitFuture))
}

// moveMock sets the mock clock from another goroutine.
func (s *stressRound) moveMock(to time.Time) {
	s.goroutines.Go(func() {
		s.mockMu.Lock()
		defer s.mockMu.Unlock()
		s.mock.Set(to)
	})
}

// postUntilClosed posts numbered functions, which check that they run in order.
func (s *stressRound) postUntilClosed() {
	sent, nextToRun := 0, 0
	for {
		number := sent
		err := s.loop.Post(func() {
			assert.Equal(s.env, nextToRun, number, "posts out of order")
			nextToRun++
			s.ran++
		})
		if errors.Is(err, sched.ErrClosed) {
			return
		}
		if err == nil {
			sent++
			s.accepted.Add(1)
		}
		runtime.Gosched()
	}
}

// callUntilClosed makes calls. Every other one races with the cancellation of its context.
func (s *stressRound) callUntilClosed() {
	for i := 0; ; i++ {
		ctx, cancel := context.WithCancel(context.Background())
		if i%2 == 0 {
			s.goroutines.Go(cancel)
		}
		err := s.loop.Call(ctx, func(task *sched.Task) error {
			s.ran++
			_ = task.Yield()
			return nil
		})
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

// awaitPost waits for a post from another goroutine, which retries while the loop is full.
func (s *stressRound) awaitPost(task *sched.Task) error {
	var posted primitives.Event
	s.goroutines.Go(func() {
		for {
			if err := s.loop.Post(posted.Set); !errors.Is(err, sched.ErrLimit) {
				return
			}
			runtime.Gosched()
		}
	})
	return posted.Wait(task)
}

// awaitResume waits in an Await that two goroutines race to resume.
func (s *stressRound) awaitResume(task *sched.Task) error {
	_, err := sched.Await(task, func(resume func(int, error) bool) io.Closer {
		for range 2 {
			s.goroutines.Go(func() {
				if won := resume(1, nil); won {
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

// awaitFuture waits for a future that another goroutine resolves.
func (s *stressRound) awaitFuture(task *sched.Task) error {
	var future primitives.Future[int]
	release := s.loop.Hold()
	s.goroutines.Go(func() {
		future.Resolve(1)
		release()
	})
	_, err := future.Await(task)
	return err
}
