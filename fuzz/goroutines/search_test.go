package goroutines_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestExhaustiveTriesEveryOrder(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		orders := map[string]bool{}
		report := searchOn(e, checked(func(*fuzz.Sim) {
			letters := make(chan byte, 4)
			together(func() { letters <- 'a'; letters <- 'b' }, func() { letters <- 'x'; letters <- 'y' })
			orders[string([]byte{<-letters, <-letters, <-letters, <-letters})] = true
		}), fuzz.Using(fuzz.Exhaustive(3)), fuzz.Runs(100_000))
		require.Nil(e, report.Failure)
		assert.True(e, report.Exhausted)
		assert.Len(e, orders, 6)
	})
}

func TestEveryStrategyFindsALostUpdate(t *testing.T) {
	tests := []struct {
		name     string
		strategy fuzz.Strategy
	}{
		{"Random", fuzz.Random()},
		{"PCT", fuzz.PCT(2)},
		{"POS", fuzz.POS()},
		{"SURW", fuzz.SURW()},
		{"Exhaustive", fuzz.Exhaustive(2)},
	}
	for _, tt := range tests {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) { requireBug(e, program(racyCounter), fuzz.Using(tt.strategy)) })
	}
}

func racyCounter() error {
	var mu sync.Mutex
	return losesUpdateUnder(&mu, &mu)
}

func TestWorkersAndEnginesChangeNoResult(t *testing.T) {
	// This takes some dozens of runs to find, so that the workers overlap.
	scenario := program(func() error {
		var mu sync.Mutex
		var order []int
		appender := func(n int) func() {
			return func() {
				time.Sleep(ms)
				mu.Lock()
				defer mu.Unlock()
				order = append(order, n)
			}
		}
		together(appender(1), appender(2), appender(3), appender(4), appender(5))
		return bugIf(fmt.Sprint(order) == "[4 2 5 1 3]")
	})
	var want *fuzz.Failure
	eachEngine(t, func(e *looptest.Env) {
		for _, workers := range []int{1, 4} {
			got := requireBug(e, scenario, fuzz.Workers(workers))
			if want == nil {
				want = got
			}
			assert.Greater(e, got.Run, 20)
			assert.Equal(e, want.Run, got.Run)
			assert.Equal(e, want.Token, got.Token)
		}
	})
}

func TestContextCancelsManyChildrenInOneOrder(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, checked(func(*fuzz.Sim) {
			parent, cancel := context.WithCancel(context.Background())
			var waiters sync.WaitGroup
			for range 20 {
				waiters.Go(func() {
					child, cancelChild := context.WithCancel(parent)
					defer cancelChild()
					<-child.Done()
				})
			}
			letOthersBlock()
			cancel()
			waiters.Wait()
		}), fuzz.Runs(20))
	})
}

func TestReplayOfChangedCodeIsStale(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		token := requireBug(e, program(racyCounter)).Token
		changed := program(func() error {
			var rw sync.RWMutex
			return losesUpdateUnder(&rw, &rw)
		})
		assert.ErrorIs(e, fuzz.Replay(token, changed, fuzz.Engine(e.Engine)), fuzz.ErrStale)
	})
}

// everyKindOfStep returns the order of its goroutines as an error. A stored token depends on its
// steps. None of them is inside the standard library, where a new release of Go may change them.
func everyKindOfStep(task *sched.Task, s *fuzz.Sim) error {
	order := make(chan string, 10)
	err := run(task, func() {
		var rw sync.RWMutex
		var once sync.Once
		var count atomic.Int32
		var table sync.Map
		cond := sync.NewCond(new(sync.Mutex))
		closed := make(chan int)
		close(closed)
		together(func() {
			holding(&rw)()
			once.Do(func() { order <- "once" })
			cond.Broadcast()
		}, func() {
			holding(rw.RLocker())()
			table.Store(1, count.Add(1))
			order <- fmt.Sprint("len=", len(order))
		}, func() {
			holding(cond.L)()
			select {
			case <-closed:
				order <- "first"
			case <-closed:
				order <- "second"
			}
			order <- fmt.Sprint("rand=", rand.Uint64()%1000, " choice=", s.Choose(10))
		}, func() {
			timer := time.NewTimer(time.Hour)
			timer.Reset(ms)
			<-timer.C
			order <- "timer"
			timer.Stop()
			time.Sleep(ms)
		})
	})
	if err != nil {
		return err
	}
	close(order)
	var words []string
	for word := range order {
		words = append(words, word)
	}
	return fmt.Errorf("%s at %v", strings.Join(words, " "), looptest.Elapsed(task))
}

// Neither this token nor the steps of everyKindOfStep may change.
const (
	version2Token = "b2_ucgqnigcd3aiipjywkaeaiiaaedacaicaebagaybaqaqiaadamaqcbaaaqbagaycaaaqdieox3tq2aajaabaeaibaiaaeaadaeaycrpgtm"
	version2Error = "second timer rand=216 choice=9 len=2 once at 2ms"
)

func TestTokenOfVersion2Replays(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		assert.EqualError(e, fuzz.Replay(version2Token, everyKindOfStep, fuzz.Engine(e.Engine)), version2Error)
	})
}
