// Package wholebugs has tests that fail in some orders, and that only -all searches.
package wholebugs

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"example.com/user/counter"
)

func TestAssertion(t *testing.T) {
	assert.Equal(t, 2, counter.Lossy()) // @wholeAssertion
}

func TestSubtest(t *testing.T) {
	t.Run("correct", func(t *testing.T) { assert.Equal(t, 2, counter.Correct()) })
	t.Run("outer", func(t *testing.T) {
		t.Run("lossy", func(t *testing.T) {
			assert.Equal(t, 2, counter.Lossy()) // @wholeSubtest
		})
	})
}

func TestParallelSubtests(t *testing.T) {
	t.Parallel()
	var c counter.Counter
	t.Cleanup(func() {
		assert.Equal(t, 2, c.Get()) // @parallelSubtests
	})
	for _, name := range []string{"a", "b"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c.AddInTwoSteps()
		})
	}
}

func TestPanicInASubtest(t *testing.T) {
	t.Run("panics", func(*testing.T) {
		if counter.Lossy() != 2 {
			panic("an update was lost") // @wholePanic
		}
	})
}

func TestDeadlock(*testing.T) {
	if counter.Lossy() != 2 {
		select {} // @wholeDeadlock
	}
}

func TestTightTimeout(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Microsecond)
	defer cancel()
	counter.Correct()
	assert.NoError(t, ctx.Err()) // @tightTimeout
}

func TestChdir(t *testing.T) {
	t.Chdir(t.TempDir())
	assert.Equal(t, 2, counter.Lossy()) // @chdir
}

func TestBubble(t *testing.T) {
	t.Chdir(t.TempDir())
	synctest.Test(t, func(t *testing.T) {
		assert.Equal(t, 2, counter.Lossy()) // @wholeBubble
	})
}

func TestEveryOrder(t *testing.T) {
	assert.Equal(t, 3, counter.Correct()) // @wholeEveryOrder
}

func TestPanicInEveryOrder(*testing.T) {
	counter.Correct()
	panic("always") // @everyOrderPanic
}

func TestAfterTheFailures(t *testing.T) {
	assert.Equal(t, 2, counter.Correct())
}
