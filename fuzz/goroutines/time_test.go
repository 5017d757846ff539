package goroutines_test

import (
	"context"
	"math"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func elapsed() time.Duration { return time.Since(looptest.Epoch) }

func hasValue(c <-chan time.Time) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

func TestTimersBehaveAsInGo(t *testing.T) {
	tests := []struct {
		name string
		main func(s *fuzz.Sim)
	}{
		{"Sleep", func(s *fuzz.Sim) {
			time.Sleep(-time.Second)
			time.Sleep(0)
			require.Zero(s, elapsed())
			together(func() { time.Sleep(time.Hour) }, func() { time.Sleep(time.Minute) })
			require.Equal(s, time.Hour, elapsed())
		}},
		{"After gives the time at which it was due", func(s *fuzz.Sim) {
			c := time.After(ms)
			time.Sleep(time.Second)
			require.Equal(s, ms, (<-c).Sub(looptest.Epoch))
		}},
		{"a timer that is due is ready", func(s *fuzz.Sim) {
			require.True(s, hasValue(time.After(0)))
			c := time.After(ms)
			time.Sleep(ms)
			require.True(s, hasValue(c))
			require.False(s, hasValue(c))
		}},
		{"Stop", func(s *fuzz.Sim) {
			timer := time.NewTimer(ms)
			require.True(s, timer.Stop())
			require.False(s, timer.Stop())
			time.Sleep(time.Second)
			require.False(s, hasValue(timer.C))
		}},
		{"Stop leaves no stale value", func(s *fuzz.Sim) {
			timer := time.NewTimer(ms)
			time.Sleep(time.Second)
			require.Empty(s, timer.C)
			require.True(s, timer.Stop())
			require.False(s, hasValue(timer.C))
		}},
		{"Reset leaves no stale value", func(s *fuzz.Sim) {
			timer := time.NewTimer(ms)
			time.Sleep(time.Second)
			require.True(s, timer.Reset(time.Second))
			<-timer.C
			require.Equal(s, 2*time.Second, elapsed())
			require.False(s, timer.Reset(time.Second))
			<-timer.C
			require.Equal(s, 3*time.Second, elapsed())
		}},
		{"Reset while another goroutine waits", func(s *fuzz.Sim) {
			timer := time.NewTimer(time.Hour)
			go timer.Reset(ms)
			<-timer.C
			require.Equal(s, ms, elapsed())
		}},
		{"AfterFunc", func(s *fuzz.Sim) {
			calls := make(chan time.Duration)
			timer := time.AfterFunc(ms, func() { calls <- elapsed() })
			require.Equal(s, ms, <-calls)
			require.False(s, timer.Reset(ms))
			require.Equal(s, 2*ms, <-calls)
			require.False(s, timer.Stop())
		}},
		{"Stop says whether an AfterFunc will run", func(s *fuzz.Sim) {
			var ran atomic.Bool
			timer := time.AfterFunc(ms, func() { ran.Store(true) })
			time.Sleep(ms)
			stopped := timer.Stop()
			time.Sleep(ms)
			require.NotEqual(s, stopped, ran.Load())
			s.Sometimes("stopped", stopped)
			s.Sometimes("too late", !stopped)
		}},
		{"a ticker drops the ticks that are missed", func(s *fuzz.Sim) {
			ticker := time.NewTicker(10 * ms)
			require.Equal(s, 10*ms, (<-ticker.C).Sub(looptest.Epoch))
			time.Sleep(45 * ms)
			require.Equal(s, 20*ms, (<-ticker.C).Sub(looptest.Epoch))
			require.False(s, hasValue(ticker.C))
			require.Equal(s, 60*ms, (<-ticker.C).Sub(looptest.Epoch))
		}},
		{"a ticker is reset and stopped", func(s *fuzz.Sim) {
			ticker := time.NewTicker(ms)
			time.Sleep(5 * ms)
			ticker.Reset(10 * ms)
			<-ticker.C
			<-ticker.C
			require.Equal(s, 25*ms, elapsed())
			time.Sleep(time.Second)
			ticker.Stop()
			require.False(s, hasValue(ticker.C))
		}},
		{"a ticker serves two goroutines", func(s *fuzz.Sim) {
			ticks := time.Tick(ms)
			together(func() { <-ticks }, func() { <-ticks })
			require.Equal(s, 2*ms, elapsed())
		}},
		{"context.WithTimeout", func(s *fuzz.Sim) {
			ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
			defer cancel()
			<-ctx.Done()
			require.Equal(s, context.DeadlineExceeded, ctx.Err())
			require.Equal(s, time.Minute, elapsed())
		}},
	}
	for _, tt := range tests {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) { requirePass(e, checked(tt.main), fuzz.Runs(50)) })
	}
}

func TestTimersHideNoDeadlock(t *testing.T) {
	tests := []struct {
		name  string
		start func()
	}{
		{"a forgotten ticker", func() { time.NewTicker(ms) }},
		{"an endless timer", func() { <-time.After(math.MaxInt64) }},
		{"an endless sleep", func() { time.Sleep(math.MaxInt64) }},
	}
	for _, tt := range tests {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			failure := requireFailure(e, checked(func(*fuzz.Sim) {
				tt.start()
				select {}
			}))
			assert.ErrorIs(e, failure.Err, sched.ErrDeadlock)
		})
	}
}

func TestTimeIsTheLoops(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
			require.NoError(s, task.Sleep(time.Hour))
			require.NoError(s, run(task, func() {
				require.Equal(s, time.Hour, elapsed())
				time.Sleep(time.Minute)
				time.AfterFunc(ms, func() { s.Errorf("a timer outlived Run") })
			}))
			require.Equal(s, time.Hour+time.Minute, looptest.Elapsed(task))
			return task.Sleep(time.Second)
		})
	})
}

func TestJitterReordersTimers(t *testing.T) {
	scenario := program(func() error {
		order := make(chan int, 2)
		time.AfterFunc(10*ms, func() { order <- 1 })
		time.AfterFunc(11*ms, func() { order <- 2 })
		return bugIf(<-order == 2)
	})
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, scenario)
		requireBug(e, scenario, fuzz.Jitter(5*ms))
	})
}

// timesOutWithin fails if a goroutine that does not wait takes as long as the limit.
func timesOutWithin(limit time.Duration) fuzz.Scenario {
	return program(func() error {
		done := make(chan int, 1)
		go func() { done <- 1 }()
		select {
		case <-done:
			return nil
		case <-time.After(limit):
			return errBug
		}
	})
}

func TestDelaysLetATimeoutFireBetweenSteps(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, timesOutWithin(ms))
		requirePass(e, timesOutWithin(time.Second), fuzz.Delays(ms))
		failure := requireBug(e, timesOutWithin(ms), fuzz.Delays(ms))
		assert.Contains(e, failure.Story, "is slow: 1ms passes")
	})
}
