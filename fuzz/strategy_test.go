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

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

var builtinStrategies = []struct {
	name     string
	strategy fuzz.Strategy
}{
	{"Portfolio", fuzz.Portfolio()},
	{"Random", fuzz.Random()},
	{"PCT", fuzz.PCT(3)},
	{"POS", fuzz.POS()},
	{"SURW", fuzz.SURW()},
	{"Exhaustive", fuzz.Exhaustive(3)},
}

// lockOrders returns a scenario whose tasks each take one lock the given number of times. The map
// counts the runs that had each order, which is written with a letter for each task, as in "abba".
func lockOrders(tasks, times int) (fuzz.Scenario, map[string]int) {
	var mu sync.Mutex
	counts := map[string]int{}
	scenario := func(t *sched.Task, _ *fuzz.Sim) error {
		var lock primitives.Mutex
		var order []byte
		t.Own(sched.CloserFunc(func() {
			mu.Lock()
			defer mu.Unlock()
			counts[string(order)]++
		}))
		for i := range tasks {
			t.Go(func(t *sched.Task) (err error) {
				for n := 0; n < times && err == nil; n++ {
					err = lock.With(t, func() error {
						order = append(order, 'a'+byte(i))
						return nil
					})
				}
				return err
			})
		}
		return nil
	}
	return scenario, counts
}

// A recordingStrategy wraps a strategy, and appends to runs the picks of each run that passes.
type recordingStrategy struct {
	strategy fuzz.Strategy
	runs     *[]string
}

func (s recordingStrategy) Start(shard, shards int) func(*rand.Rand) fuzz.Picker {
	plan := s.strategy.Start(shard, shards)
	return func(random *rand.Rand) fuzz.Picker {
		picker := plan(random)
		if picker == nil {
			return nil
		}
		return &recordingPicker{Picker: picker, runs: s.runs}
	}
}

type recordingPicker struct {
	fuzz.Picker
	picks []int
	runs  *[]string
}

func (p *recordingPicker) Pick(candidates []fuzz.Candidate) int {
	pick := p.Picker.Pick(candidates)
	p.picks = append(p.picks, pick)
	return pick
}

func (p *recordingPicker) Done() {
	*p.runs = append(*p.runs, fmt.Sprint(p.picks))
	p.Picker.Done()
}

// recordRuns requires a search to pass, and returns the picks of each of its runs, as "[0 2 1]".
func recordRuns(t testing.TB, fn fuzz.Scenario, strategy fuzz.Strategy, opts ...fuzz.Option) ([]string, fuzz.Report) {
	var runs []string
	report := fuzz.Search(fn, append(opts, fuzz.Using(recordingStrategy{strategy, &runs}))...)
	require.Nil(t, report.Failure)
	require.Len(t, runs, report.Runs)
	return runs, report
}

func TestStrategyFindsALostUpdateAndNoFalseOne(t *testing.T) {
	for _, tt := range builtinStrategies {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			using := fuzz.Using(tt.strategy)
			failure := requireFailure(e, racyCounter(4), using)
			assert.ErrorIs(e, failure.Err, errLost)
			assert.Equal(e, 1, failure.Deviations)
			assert.GreaterOrEqual(e, failure.Unshrunk, 1)
			assert.Equal(e, fuzz.Report{Runs: 100}, searchOn(e, safeCounter(4), using, fuzz.Runs(100)))
		})
	}
}

func TestStrategyDoesNotMistakePollingForALivelock(t *testing.T) {
	polling := func(task *sched.Task, s *fuzz.Sim) error {
		var lock primitives.Mutex
		done := false
		for range 2 {
			task.Go(func(task *sched.Task) (err error) {
				for !done && err == nil {
					err = task.Yield()
				}
				return err
			})
		}
		task.Go(func(task *sched.Task) error { return lock.With(task, task.Yield) })
		task.Go(func(task *sched.Task) error {
			defer func() { done = true }()
			return lock.With(task, task.Yield)
		})

		// Drawing until the value changes is a kind of polling too.
		first := s.Rand().IntN(2)
		for { //batonvet:ignore the polling under test
			next := s.Rand().IntN(2)
			if next != first {
				return nil
			}
			s.Logf("again")
		}
	}
	for _, tt := range builtinStrategies {
		for _, limit := range []int{50, 100_000} {
			runOnEachEngine(t, fmt.Sprintf("%s in %d steps", tt.name, limit), func(e *looptest.Env) {
				assert.Nil(e, searchOn(e, polling, fuzz.Using(tt.strategy), fuzz.MaxSteps(limit), fuzz.Runs(300)).Failure)
			})
		}
	}
}

func TestStrategyThatIsBrokenIsBlamed(t *testing.T) {
	scenario := func(task *sched.Task, s *fuzz.Sim) error {
		defer s.Choose(4)
		return task.Yield()
	}
	tests := []struct {
		name    string
		wantErr string
		pick    pickFunc
	}{
		{"a pick out of range", "it chose -1, of 1 choices", func([]fuzz.Candidate) int { return -1 }},
		{"a draw out of range", "it chose 4, of 4 choices", func([]fuzz.Candidate) int { return 0 }},
		{"a panic", "it panicked: boom", func([]fuzz.Candidate) int { panic("boom") }},
		{"a Goexit", "sched: runtime.Goexit", func([]fuzz.Candidate) int {
			runtime.Goexit()
			return 0
		}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			failure := fuzz.Search(scenario, fuzz.Using(tt.pick)).Failure
			assert.ErrorContains(t, failure.Err, "fuzz: the strategy failed: "+tt.wantErr)
		})
	}
}

func TestSURWMakesTheOrdersOnAnObjectEquallyLikely(t *testing.T) {
	// skew returns how many times more often the most common order came up than the rarest.
	skew := func(strategy fuzz.Strategy) float64 {
		scenario, orders := lockOrders(2, 3)
		require.Nil(t, fuzz.Search(scenario, fuzz.Using(strategy), fuzz.Runs(4000)).Failure)
		require.Len(t, orders, 20)
		counts := slices.Collect(maps.Values(orders))
		return float64(slices.Max(counts)) / float64(slices.Min(counts))
	}
	assert.Less(t, skew(fuzz.SURW()), 2.0)
	assert.Greater(t, skew(fuzz.Random()), 4.0)
}

func TestPCTLetsOneTaskRunFarAhead(t *testing.T) {
	tests := []struct {
		depth     int
		wantOrder string
	}{
		{1, strings.Repeat("b", 30) + strings.Repeat("a", 30)},
		{2, strings.Repeat("a", 15) + strings.Repeat("b", 30) + strings.Repeat("a", 15)},
	}
	for _, tt := range tests {
		t.Run(fmt.Sprint("depth ", tt.depth), func(t *testing.T) {
			scenario, orders := lockOrders(2, 30)
			require.Nil(t, fuzz.Search(scenario, fuzz.Using(fuzz.PCT(tt.depth))).Failure)
			assert.Positive(t, orders[tt.wantOrder])
		})
	}
}

func TestExhaustiveTriesEveryOrderOnce(t *testing.T) {
	deviations := func(run string) int { return len(strings.Fields(run)) - strings.Count(run, "0") }
	looptest.EachEngine(t, func(e *looptest.Env) {
		scenario, orders := lockOrders(3, 2)
		runs, report := recordRuns(e, scenario, fuzz.Exhaustive(100), fuzz.Runs(1e6), fuzz.Engine(e.Engine))
		assert.True(e, report.Exhausted)
		assert.Len(e, orders, 90, "6! / 2!2!2!")
		distinct := slices.Compact(slices.Sorted(slices.Values(runs)))
		assert.Len(e, distinct, len(runs))
		assert.True(e, slices.IsSortedFunc(runs, func(a, b string) int { return deviations(a) - deviations(b) }))

		// Under a bound, the search is exhausted by exactly the runs that are within it.
		for bound := range 3 {
			within := len(slices.DeleteFunc(slices.Clone(runs), func(run string) bool { return deviations(run) > bound }))
			using := fuzz.Using(fuzz.Exhaustive(bound))
			assert.Equal(e, fuzz.Report{Runs: within, Exhausted: true}, searchOn(e, scenario, using, fuzz.Runs(within)))
			if bound > 0 {
				assert.False(e, searchOn(e, scenario, using, fuzz.Runs(within-1)).Exhausted)
			}
		}
	})
}

func TestExhaustiveTriesEveryValueOfASmallDraw(t *testing.T) {
	seen := map[[2]int]bool{}
	report := fuzz.Search(func(_ *sched.Task, s *fuzz.Sim) error {
		drawn := [2]int{s.Choose(3), s.Choose(4)}
		seen[drawn] = true
		return nil
	}, fuzz.Using(fuzz.Exhaustive(9)))
	assert.Equal(t, fuzz.Report{Runs: 12, Exhausted: true}, report)
	assert.Len(t, seen, 12)
}

func TestExhaustiveIsNotExhaustedIfItSkipsChoices(t *testing.T) {
	using := fuzz.Using(fuzz.Exhaustive(9))
	t.Run("a wide draw", func(t *testing.T) {
		report := fuzz.Search(func(_ *sched.Task, s *fuzz.Sim) error {
			s.Choose(1000)
			return nil
		}, using)
		assert.Equal(t, fuzz.Report{Runs: 4}, report)
	})
	t.Run("steps near the limit", func(t *testing.T) {
		assert.False(t, fuzz.Search(safeCounter(2), using, fuzz.MaxSteps(9)).Exhausted)
	})
}
