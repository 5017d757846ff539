package fuzz_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// crossedLocks has two tasks that take two locks in opposite orders. It deadlocks if each task
// gets its first lock before the other gets its second.
func crossedLocks(task *sched.Task, _ *fuzz.Sim) error {
	var a, b primitives.Mutex
	lockBoth := func(task *sched.Task, first, second *primitives.Mutex) error {
		return first.With(task, func() error {
			return second.With(task, func() error { return nil })
		})
	}
	task.Go(func(task *sched.Task) error { return lockBoth(task, &a, &b) })
	task.Go(func(task *sched.Task) error { return lockBoth(task, &b, &a) })
	return nil
}

func ExampleSearch() {
	failure := fuzz.Search(crossedLocks).Failure
	fmt.Println(errors.Is(failure.Err, sched.ErrDeadlock), failure.Deviations)
	// Output: true 1
}

func ExampleReplay() {
	token := fuzz.Search(crossedLocks).Failure.Token
	err := fuzz.Replay(token, crossedLocks)
	fmt.Println(errors.Is(err, sched.ErrDeadlock))
	// Output: true
}

// Three tasks that wake at the same instant can run in six orders.
func ExampleExhaustive() {
	report := fuzz.Search(func(task *sched.Task, _ *fuzz.Sim) error {
		for range 3 {
			task.Go(func(task *sched.Task) error { return task.Sleep(time.Second) })
		}
		return nil
	}, fuzz.Using(fuzz.Exhaustive(5)))
	fmt.Println(report.Runs, report.Exhausted)
	// Output: 6 true
}

// A sleep of one second can exceed a timeout of 1.1 seconds if timers may fire late.
func ExampleJitter() {
	report := fuzz.Search(func(task *sched.Task, _ *fuzz.Sim) error {
		return timeout.Do(task, 1100*time.Millisecond, func(task *sched.Task) error {
			return task.Sleep(time.Second)
		})
	}, fuzz.Jitter(200*time.Millisecond))
	fmt.Println(report.Failure.Err)
	// Output: timeout: expired
}

// Steps take no time, so this timeout can expire only if a task may be slow.
func ExampleDelays() {
	report := fuzz.Search(func(task *sched.Task, _ *fuzz.Sim) error {
		var lock primitives.Mutex
		return timeout.Do(task, time.Millisecond, lock.Lock)
	}, fuzz.Delays(time.Millisecond))
	fmt.Println(report.Failure.Err, "after", report.Failure.Deviations, "deviation")
	// Output: timeout: expired after 1 deviation
}

// downloads runs one to four downloads, of which at most two may be active at once.
func downloads(task *sched.Task, s *fuzz.Sim) error {
	slots := primitives.NewSemaphore(2)
	active := 0
	s.Invariant("at most two at once", func() error {
		require.LessOrEqual(s, active, 2)
		return nil
	})
	download := func(task *sched.Task) error {
		return slots.With(task, func() error {
			active++
			defer func() { active-- }()
			s.Sometimes("both slots are in use", active == 2)
			s.Logf("%d active", active)
			return task.Sleep(s.Duration(time.Millisecond, time.Minute))
		})
	}
	count := 1 + s.Choose(4)
	for range count {
		task.Go(download)
	}
	return nil
}

func ExampleSim() {
	report := fuzz.Search(downloads)
	fmt.Println(report.Runs, report.Failure, report.Unmet)
	// Output: 1000 <nil> <nil>
}

func TestDownloads(t *testing.T) { fuzz.Explore(t, downloads) }

func FuzzDownloads(f *testing.F) { fuzz.Fuzz(f, downloads) }

// AlwaysDeviate is a strategy that never takes the default order if it has a choice. It is
// also its own Picker.
type AlwaysDeviate struct{ random *rand.Rand }

func (AlwaysDeviate) Start(_, _ int) func(*rand.Rand) fuzz.Picker {
	return func(random *rand.Rand) fuzz.Picker { return AlwaysDeviate{random} }
}

func (a AlwaysDeviate) Pick(candidates []fuzz.Candidate) int {
	if len(candidates) == 1 {
		return 0
	}
	return 1 + a.random.IntN(len(candidates)-1) // index 0 is the default order
}

func (AlwaysDeviate) Draw(d fuzz.Draw) uint64 { return d.Suggested }
func (AlwaysDeviate) Done()                   {}

func ExampleStrategy() {
	report := fuzz.Search(crossedLocks, fuzz.Using(AlwaysDeviate{}))
	fmt.Println(report.Runs, errors.Is(report.Failure.Err, sched.ErrDeadlock))
	// Output: 1 true
}
