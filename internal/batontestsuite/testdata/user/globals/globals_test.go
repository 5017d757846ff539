// Package globals has tests whose runs affect each other, or that need an earlier test.
package globals

import (
	"os"
	"os/signal"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"

	"example.com/user/counter"
)

var total counter.Counter

func TestCorrectOnlyOnce(t *testing.T) {
	counter.Twice(total.Add)
	assert.Equal(t, 2, total.Get())
}

var lossyTotal counter.Counter

func TestBugAndCarriedCount(t *testing.T) {
	counter.Twice(lossyTotal.AddInTwoSteps)
	assert.Equal(t, 2, lossyTotal.Get()) // @carriedCount
}

var (
	isLoaded atomic.Bool
	loads    atomic.Int32
)

func TestBugOnFirstUse(t *testing.T) {
	counter.Twice(func() {
		if !isLoaded.Load() {
			isLoaded.Store(true)
			loads.Add(1)
		}
	})
	assert.EqualValues(t, 1, loads.Load()) // @firstUse
}

// doubler starts a goroutine that lasts for as long as the process.
var doubler = sync.OnceValue(func() chan int {
	c := make(chan int)
	go func() {
		for n := range c {
			c <- 2 * n
		}
	}()
	return c
})

func TestStartsAWorker(t *testing.T) {
	doubler() <- counter.Correct()
	assert.Equal(t, 4, <-doubler())
}

func TestUsesTheSameWorker(t *testing.T) {
	doubler() <- counter.Correct()
	assert.Equal(t, 4, <-doubler())
}

// TestFailsAsUsual must not make the later tests look as if they failed when run as usual.
func TestFailsAsUsual(t *testing.T) {
	c := make(chan os.Signal, 1)
	signal.Notify(c, os.Interrupt) // @failsAsUsual
	signal.Stop(c)
	t.Error("it fails as usual")
}

var prepared bool

func TestPrepares(*testing.T) { prepared = true }

func TestNeedsAnEarlierTest(t *testing.T) {
	counter.Correct()
	assert.True(t, prepared) // @needsEarlier
}
