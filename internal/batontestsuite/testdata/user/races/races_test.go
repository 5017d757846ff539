// Package races has data races that only some orders show, and correct code that resembles them.
package races

import (
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"example.com/user/counter"
)

// raceIfLossy has a data race only if an update is lost first.
func raceIfLossy(*testing.T) {
	if counter.Lossy() == 2 {
		return
	}
	shared := 0
	counter.Twice(func() {
		shared++ // @race
	})
}

func TestRaceInABubble(t *testing.T) { synctest.Test(t, raceIfLossy) }

func TestRace(t *testing.T) { raceIfLossy(t) }

func TestRaceInEveryOrder(*testing.T) {
	shared := 0
	counter.Twice(func() {
		shared++ // @everyOrderRace
	})
}

func TestNoRace(t *testing.T) {
	shared := 0

	done := make(chan int)
	go func() {
		shared++
		close(done)
	}()
	<-done

	var once sync.Once
	counter.Twice(func() { once.Do(func() { shared++ }) })

	var published atomic.Bool
	time.AfterFunc(time.Millisecond, func() {
		shared++
		published.Store(true)
	})
	for !published.Load() {
		time.Sleep(time.Millisecond)
	}

	t.Run("sub", func(*testing.T) { shared++ })
	counter.Twice(func() { t.Log(shared) })
}

func TestNoRaceAcrossWait(t *testing.T) {
	shared := 0
	synctest.Test(t, func(*testing.T) {
		go func() { shared++ }()
		synctest.Wait()
		shared++
	})
	shared++
}
