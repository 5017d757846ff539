package goroutines_test

import (
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
)

// The other tests of this package show, under -race, that correct code gets no report.

// races each have a data race, though only one goroutine runs at a time.
var races = []struct {
	name string
	main func()
}{
	{"no lock", func() {
		count := 0
		together(func() { count++ }, func() { count++ })
	}},
	{"two locks", func() {
		count := 0
		increment := func() {
			var own sync.Mutex
			own.Lock()
			defer own.Unlock()
			count++
		}
		together(increment, increment)
	}},
	{"a sleep in place of a wait", func() {
		count := 0
		go func() { count++ }()
		time.Sleep(time.Second)
		count++
	}},
	{"a timer", func() {
		count := 0
		time.AfterFunc(ms, func() { count++ })
		count++
		time.Sleep(time.Second)
	}},
	{"only in some orders", func() {
		count := 0
		closed := make(chan int)
		close(closed)
		together(func() { count++ }, func() {
			select {
			case <-closed:
			case <-closed:
				count++
			}
		})
	}},
}

// TestRaceChild logs each search's error. The detector fails it, which is why it is a child.
func TestRaceChild(t *testing.T) {
	skipUnlessChild(t)
	for _, tt := range races {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			if failure := searchOn(e, ignoringErrors(tt.main)).Failure; failure != nil {
				e.Logf("%s failed: %v", tt.name, failure.Err)
			}
		})
	}
}

func TestRaceFailsTheRun(t *testing.T) {
	skipWithoutHooks(t)
	if !raceEnabled {
		t.Skip("this test needs -race")
	}
	// The detector reports a race once in a process, so each engine needs its own.
	looptest.EachEngine(t, func(e *looptest.Env) {
		output, _ := runChild(e.T, "TestRaceChild//"+e.Engine.String())
		require.Equal(e, len(races), strings.Count(output, "WARNING: DATA RACE"), output)
		for _, tt := range races {
			assert.Contains(e, output, tt.name+" failed: data race")
		}
	})
}

func TestRaceDetectorSeesTheOrderThatGoPromises(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, checked(func(s *fuzz.Sim) {
			count := 0
			done := make(chan int)
			increment := func() {
				count++
				done <- 1
			}
			count++
			timer := time.AfterFunc(ms, increment)
			<-done
			count++
			timer.Reset(ms)
			<-done
			go increment()
			<-done
			var once sync.Once
			together(func() { once.Do(func() { count++ }) }, func() {
				once.Do(func() { count++ })
				require.Equal(s, 6, count)
			})
		}))
	})
}
