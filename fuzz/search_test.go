package fuzz_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func TestEachStrategyFindsALostUpdateAndNoFalseOne(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		for name, strategy := range strategies {
			failure := find(e, lostUpdate(4, false), fuzz.Using(strategy))
			assert.ErrorIs(e, failure.Err, errLost, name)
			assert.Equal(e, 1, failure.Deviations, name)
			assert.GreaterOrEqual(e, failure.Unshrunk, 1)
			assert.Equal(e, fuzz.Report{Runs: 100}, search(e, lostUpdate(4, true), fuzz.Using(strategy), fuzz.Runs(100)), name)
		}
		assert.Equal(e, fuzz.Report{Runs: 1000}, search(e, lostUpdate(1, true)))
	})
}

// orders has tasks that each take so many steps on one lock, and counts the orders of those.
func orders(tasks, steps int) (fuzz.Scenario, map[string]int) {
	var mu sync.Mutex
	seen := map[string]int{}
	return func(t *sched.Task, _ *fuzz.Sim) error {
		var lock primitives.Mutex
		var order []byte
		t.Own(sched.CloserFunc(func() { mu.Lock(); seen[string(order)]++; mu.Unlock() }))
		for i := range tasks {
			t.Go(func(t *sched.Task) (err error) {
				for n := 0; n < steps && err == nil; n++ {
					err = lock.With(t, func() error { order = append(order, 'a'+byte(i)); return nil })
				}
				return err
			})
		}
		return nil
	}, seen
}

func TestSURWMakesTheOrdersOnAnObjectEquallyLikely(t *testing.T) {
	spread := func(strategy fuzz.Strategy) float64 {
		scenario, seen := orders(2, 3)
		require.Nil(t, fuzz.Search(scenario, fuzz.Using(strategy), fuzz.Runs(4000)).Failure)
		require.Len(t, seen, 20)
		counts := slices.Collect(maps.Values(seen))
		return float64(slices.Max(counts)) / float64(slices.Min(counts))
	}
	assert.Less(t, spread(fuzz.SURW()), 2.0)
	assert.Greater(t, spread(fuzz.Random()), 4.0)
}

func TestPCTLetsOneTaskRunFarAhead(t *testing.T) {
	for depth, want := range map[int]string{
		1: strings.Repeat("b", 30) + strings.Repeat("a", 30),
		2: strings.Repeat("a", 15) + strings.Repeat("b", 30) + strings.Repeat("a", 15),
	} {
		scenario, seen := orders(2, 30)
		require.Nil(t, fuzz.Search(scenario, fuzz.Using(fuzz.PCT(depth))).Failure)
		assert.Positive(t, seen[want], depth)
	}
}

// logged is a strategy that notes the choices of the runs that another plans.
type logged struct {
	fuzz.Strategy
	runs *[]string
}

func (l logged) Start(shard, shards int) func(*rand.Rand) fuzz.Picker {
	plan := l.Strategy.Start(shard, shards)
	return func(random *rand.Rand) fuzz.Picker {
		if picker := plan(random); picker != nil {
			return &loggedPicker{Picker: picker, runs: l.runs}
		}
		return nil
	}
}

type loggedPicker struct {
	fuzz.Picker
	choices []int
	runs    *[]string
}

func (p *loggedPicker) Pick(c []fuzz.Candidate) int {
	p.choices = append(p.choices, p.Picker.Pick(c))
	return p.choices[len(p.choices)-1]
}

func (p *loggedPicker) Done() {
	*p.runs = append(*p.runs, fmt.Sprint(p.choices))
	p.Picker.Done()
}

func runsOf(t testing.TB, fn fuzz.Scenario, strategy fuzz.Strategy, opts ...fuzz.Option) (runs []string, report fuzz.Report) {
	report = fuzz.Search(fn, append(opts, fuzz.Using(logged{strategy, &runs}))...)
	require.Nil(t, report.Failure)
	require.Len(t, runs, report.Runs)
	return runs, report
}

func distinct(runs []string) []string { return slices.Compact(slices.Sorted(slices.Values(runs))) }

func TestExhaustiveTriesEveryOrderOnceAndSaysSo(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		scenario, seen := orders(3, 2)
		runs, report := runsOf(e, scenario, fuzz.Exhaustive(100), fuzz.Runs(1e6), fuzz.Engine(e.Engine))
		assert.True(e, report.Exhausted)
		assert.Len(e, seen, 90, "6! / 2!2!2!")
		assert.Len(e, distinct(runs), len(runs))

		deviations := func(run string) int { return len(strings.Fields(run)) - strings.Count(run, "0") }
		assert.True(e, slices.IsSortedFunc(runs, func(a, b string) int { return deviations(a) - deviations(b) }))
		for bound := range 3 {
			within := len(slices.DeleteFunc(slices.Clone(runs), func(run string) bool { return deviations(run) > bound }))
			using := fuzz.Using(fuzz.Exhaustive(bound))
			assert.Equal(e, fuzz.Report{Runs: within, Exhausted: true}, search(e, scenario, using, fuzz.Runs(within)))
			assert.False(e, bound > 0 && search(e, scenario, using, fuzz.Runs(within-1)).Exhausted)
		}
	})
}

func TestExhaustiveCoversSmallDrawsAndAdmitsToWhatItSkips(t *testing.T) {
	using, seen := fuzz.Using(fuzz.Exhaustive(9)), map[[2]int]bool{}
	assert.Equal(t, fuzz.Report{Runs: 12, Exhausted: true}, fuzz.Search(func(_ *sched.Task, s *fuzz.Sim) error {
		seen[[2]int{s.Choose(3), s.Choose(4)}] = true
		return nil
	}, using))
	assert.Len(t, seen, 12)
	assert.Equal(t, fuzz.Report{Runs: 4}, fuzz.Search(func(_ *sched.Task, s *fuzz.Sim) error { s.Choose(1000); return nil }, using))
	assert.False(t, fuzz.Search(lostUpdate(2, true), using, fuzz.MaxSteps(9)).Exhausted, "its last steps are not its to choose")
}

func TestShardsShareOutTheRuns(t *testing.T) {
	scenario := lostUpdate(3, true)
	for name, strategy := range map[string]fuzz.Strategy{"Exhaustive": fuzz.Exhaustive(2), "Random": fuzz.Random()} {
		whole, _ := runsOf(t, scenario, strategy, fuzz.Runs(1001))
		var parts []string
		for shard := range 3 {
			runs, report := runsOf(t, scenario, strategy, fuzz.Runs(1001), fuzz.Shard(shard, 3))
			if assert.Equal(t, name == "Exhaustive", report.Exhausted); report.Exhausted && shard > 0 {
				runs = runs[1:] // each needs the default order to branch from
			}
			parts = append(parts, runs...)
		}
		assert.Equal(t, slices.Sorted(slices.Values(whole)), slices.Sorted(slices.Values(parts)), name)
	}
	assert.Equal(t, fuzz.Report{}, fuzz.Search(scenario, fuzz.Runs(1), fuzz.Shard(1, 2)))
}

func TestASeedGivesOneResultForAnyWorkersAndEngine(t *testing.T) {
	rare := counter(5, false, func(s *fuzz.Sim, got int) error {
		if got == 1 && s.Chance(0.1) {
			return errLost
		}
		return nil
	})
	runs := map[int]bool{}
	for seed := range uint64(4) {
		want := fuzz.Search(rare, fuzz.Seed(seed), fuzz.Shrink(100))
		require.NotNil(t, want.Failure)
		wantRuns, _ := runsOf(t, lostUpdate(5, true), fuzz.Portfolio(), fuzz.Seed(seed), fuzz.Runs(200))
		runs[want.Runs] = true
		for workers, engine := range map[int]coro.Engine{2: coro.Handoff, 7: coro.Direct} {
			opts := []fuzz.Option{fuzz.Seed(seed), fuzz.Workers(workers), fuzz.Engine(engine), fuzz.Shrink(100)}
			assert.Equal(t, want, fuzz.Search(rare, opts...))
			gotRuns, _ := runsOf(t, lostUpdate(5, true), fuzz.Portfolio(), append(opts, fuzz.Runs(200))...)
			assert.Equal(t, wantRuns, gotRuns)
		}
	}
	assert.Greater(t, len(runs), 2, "seeds differ")
}

func TestNoStrategyMistakesAPollerForALivelock(t *testing.T) {
	polling := func(t *sched.Task, s *fuzz.Sim) error {
		var lock primitives.Mutex
		done := false
		for range 2 {
			t.Go(func(t *sched.Task) (err error) {
				for !done && err == nil {
					err = t.Yield()
				}
				return err
			})
		}
		t.Go(func(t *sched.Task) error { return lock.With(t, t.Yield) })
		t.Go(func(t *sched.Task) error { defer func() { done = true }(); return lock.With(t, t.Yield) })
		for first := s.Rand().IntN(2); s.Rand().IntN(2) == first; {
			s.Logf("again")
		}
		return nil
	}
	looptest.EachEngine(t, func(e *looptest.Env) {
		for name, strategy := range strategies {
			for _, limit := range []int{50, 100_000} {
				assert.Nil(e, search(e, polling, fuzz.Using(strategy), fuzz.MaxSteps(limit), fuzz.Runs(300)).Failure, name)
			}
		}
	})
}

func TestStepsNearTheLimitAreSearchedOrOwnedUpTo(t *testing.T) {
	late := func(t *sched.Task, s *fuzz.Sim) error {
		for range 900 {
			require.NoError(s, t.Sleep(time.Second))
		}
		return lostUpdate(3, false)(t, s)
	}
	assert.ErrorIs(t, fuzz.Search(late, fuzz.MaxSteps(1000), fuzz.Shrink(0)).Failure.Err, errLost)

	var progress strings.Builder
	fuzz.CaptureProgress(t, &progress)
	long, _ := orders(4, 20)
	assert.Empty(t, explore(t, long, fuzz.MaxSteps(100), fuzz.Runs(10), fuzz.Using(fuzz.Random())).errors)
	assert.Contains(t, progress.String(), "the last steps of 10 runs were not searched: raise MaxSteps")
}

func TestForStopsASearchAndProgressIsShown(t *testing.T) {
	var progress strings.Builder
	fuzz.CaptureProgress(t, &progress)
	assert.Equal(t, 1, fuzz.Search(lostUpdate(2, true), fuzz.For(1)).Runs)
	assert.Equal(t, 5, fuzz.Search(lostUpdate(2, true), fuzz.For(time.Hour), fuzz.Runs(5)).Runs)
	require.Nil(t, fuzz.Search(lostUpdate(2, true), fuzz.For(20*ms), fuzz.Seed(7)).Failure)
	assert.Regexp(t, `fuzz: \d+ runs in \w+ \(\d+ a second\), seed 7, no failure so far\n`, progress.String())
}

type pickerFunc func([]fuzz.Candidate) int

func (f pickerFunc) Start(int, int) func(*rand.Rand) fuzz.Picker {
	return func(*rand.Rand) fuzz.Picker { return f }
}
func (f pickerFunc) Pick(c []fuzz.Candidate) int { return f(c) }
func (pickerFunc) Draw(d fuzz.Draw) uint64       { return d.N }
func (pickerFunc) Done()                         {}

func TestABrokenStrategyIsNamed(t *testing.T) {
	drawing := func(t *sched.Task, s *fuzz.Sim) error { defer s.Choose(4); return t.Yield() }
	for want, picker := range map[string]pickerFunc{
		"it chose -1, of 1 choices": func([]fuzz.Candidate) int { return -1 },
		"sched: runtime.Goexit":     func([]fuzz.Candidate) int { runtime.Goexit(); return 0 },
		"it panicked: boom":         func([]fuzz.Candidate) int { panic("boom") },
		"it chose 4, of 4 choices":  func([]fuzz.Candidate) int { return 0 },
	} {
		assert.ErrorContains(t, fuzz.Search(drawing, fuzz.Using(picker)).Failure.Err, "fuzz: the strategy failed: "+want)
	}
}

func TestASenselessOptionIsExplained(t *testing.T) {
	for want, opt := range map[string]fuzz.Option{
		"Runs(0)": fuzz.Runs(0), "For(-1ns)": fuzz.For(-1), "Workers(0)": fuzz.Workers(0), "Shard(2, 2)": fuzz.Shard(2, 2),
		"Shard(0, 0)": fuzz.Shard(0, 0), "MaxSteps(-1)": fuzz.MaxSteps(-1), "Jitter(-1ms)": fuzz.Jitter(-ms),
		"Shrink(-1)": fuzz.Shrink(-1), "StallLimit(0s)": fuzz.StallLimit(0), "Engine(Engine(9))": fuzz.Engine(9),
		"PCT(0)": fuzz.Using(fuzz.PCT(0)), "Exhaustive(-1)": fuzz.Using(fuzz.Exhaustive(-1)), "Using with a nil": fuzz.Using(nil),
	} {
		report := fuzz.Search(lostUpdate(2, true), opt, fuzz.Option{})
		assert.Zero(t, report.Runs)
		assert.Contains(t, report.Failure.String(), want)
		assert.ErrorIs(t, report.Failure.Err, fuzz.ErrInvalid)
		assert.ErrorContains(t, fuzz.Replay(version1[0].token, lostUpdate(2, true), opt), want)
		assert.Contains(t, explore(t, lostUpdate(2, true), opt).errors, want)
	}
	assert.EqualError(t, fuzz.Search(nil).Failure.Err, "fuzz: invalid setting: the scenario is nil")
}

func TestAnEarlierRunsTaskDoesNotDisturbThisOne(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var earlier *sched.Task
		assert.Nil(e, search(e, func(t *sched.Task, _ *fuzz.Sim) error {
			if earlier != nil {
				earlier.Go(looptest.Hang) // it is refused
			}
			earlier = t
			t.Go((*sched.Task).Yield)
			return t.Yield()
		}, fuzz.Runs(100)).Failure)
	})
}
