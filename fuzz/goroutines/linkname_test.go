package goroutines_test

import (
	"testing"
	"time"
	_ "unsafe" // for go:linkname

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
)

// Libraries that want a fast clock or fast random numbers link to these.

//go:linkname nanotime runtime.nanotime
func nanotime() int64

//go:linkname cheaprand runtime.cheaprand
func cheaprand() uint32

func TestLinkedNanotimeIsTheLoopsClock(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, checked(func(s *fuzz.Sim) {
			start := nanotime()
			time.Sleep(time.Hour)
			assert.Equal(s, time.Hour, time.Duration(nanotime()-start))
		}))
	})
}

func TestLinkedCheaprandIsARecordedChoice(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requireBug(e, program(func() error { return bugIf(cheaprand()%16 == 5) }))
	})
}
