package goroutines_test

import (
	cryptorand "crypto/rand"
	"fmt"
	"hash/maphash"
	"iter"
	"maps"
	oldrand "math/rand"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
)

func mapOf(size int) map[string]int {
	m := map[string]int{}
	for n := range size {
		m[fmt.Sprint(n)] = n
	}
	return m
}

// collect is a variable so that the compiler cannot inline the sequence that it is given.
var collect = slices.Collect[string]

func TestRandomnessIsARecordedChoice(t *testing.T) {
	tests := []struct {
		name string
		draw func() string
	}{
		{"a small map", func() string { return fmt.Sprint(slices.Collect(maps.Values(mapOf(5)))) }},
		{"a large map", func() string { return fmt.Sprint(slices.Collect(maps.Values(mapOf(2000)))[:5]) }},
		{"a range statement", func() string {
			for key := range mapOf(20) {
				return key
			}
			return ""
		}},
		{"a sequence that is not inlined", func() string { return fmt.Sprint(collect(maps.Keys(mapOf(5)))) }},
		{"a sequence that is pulled", func() string {
			next, stop := iter.Pull(maps.Keys(mapOf(5)))
			defer stop()
			key, _ := next()
			return key
		}},
		{"reflect", func() string { return fmt.Sprint(reflect.ValueOf(mapOf(5)).MapKeys()) }},
		{"math/rand", func() string { return fmt.Sprint(oldrand.Int63()) }},
		{"math/rand/v2", func() string { return fmt.Sprint(rand.Uint64()) }},
		{"crypto/rand", cryptorand.Text},
		{"hash/maphash", func() string { return fmt.Sprint(maphash.String(maphash.MakeSeed(), "text")) }},
	}
	for _, tt := range tests {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			var usual string
			requirePass(e, checked(func(*fuzz.Sim) { usual = tt.draw() }), fuzz.Using(fuzz.Exhaustive(0)))

			// The replay has to give the same error, and so the same value.
			failure := requireBug(e, program(func() error {
				if drawn := tt.draw(); drawn != usual {
					return fmt.Errorf("%w: %s", errBug, drawn)
				}
				return nil
			}))
			assert.Equal(e, 1, failure.Deviations)
			assert.Contains(e, failure.Story, "gets random numbers and the order of maps from seed")
		})
	}
}

func TestRandomNumbersDifferBetweenCallsAndGoroutines(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, checked(func(s *fuzz.Sim) {
			var seen sync.Map
			draw := func() {
				for range 2 {
					_, repeated := seen.LoadOrStore(rand.Uint64(), true)
					require.False(s, repeated)
				}
			}
			together(draw, draw)
			draw()
		}), fuzz.Runs(20))
	})
}

func TestSyncMapHasOneOrderForOneToken(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requireBug(e, program(func() error {
			var m sync.Map
			for n := range 50 {
				m.Store(n, n)
			}
			var order []any
			for key := range m.Range {
				order = append(order, key)
			}
			return fmt.Errorf("%w: %v", errBug, order)
		}))
	})
}

func TestSmallMapWithPointerKeysHasOneOrderForOneToken(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requireBug(e, program(func() error {
			m := map[*int]int{}
			for n := range 8 {
				m[new(n)] = n
			}
			return fmt.Errorf("%w: %v", errBug, slices.Collect(maps.Values(m)))
		}))
	})
}

// The order of a map with more than eight keys depends on their hashes, and so on their addresses.
func TestLargeMapWithPointerKeysIsReportedAsNondeterministic(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		report := searchOn(e, checked(func(*fuzz.Sim) {
			channels := map[chan int]bool{}
			for range 20 {
				c := make(chan int, 1)
				c <- 1
				channels[c] = true
			}
			for c := range channels {
				<-c
			}
		}))
		require.NotNil(e, report.Failure)
		assert.ErrorIs(e, report.Failure.Err, fuzz.ErrNondeterministic)
	})
}

func TestPoolKeepsNothingForTheNextRun(t *testing.T) {
	var pool sync.Pool
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, checked(func(s *fuzz.Sim) {
			require.Nil(s, pool.Get())
			pool.Put(new(1))
		}))
	})
}
