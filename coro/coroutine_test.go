package coro_test

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/internal/looptest"
)

type yieldFunc = func(int) (int, bool)

func TestCoroutinePassesValuesBothWays(t *testing.T) {
	eachEngine(t, func(t *testing.T, engine coro.Engine) {
		var c *coro.Coroutine[int, int]
		c = coro.New(engine, func(first int, yield yieldFunc) int {
			assert.Equal(t, coro.Running, c.Status())
			second, ok := yield(first * 2)
			assert.True(t, ok)
			return first + second
		})
		assert.Equal(t, coro.Suspended, c.Status())
		out, yielded := c.Resume(3)
		assert.Equal(t, 6, out)
		assert.True(t, yielded)
		assert.Equal(t, coro.Suspended, c.Status())
		out, yielded = c.Resume(4)
		assert.Equal(t, 7, out)
		assert.False(t, yielded)
		assert.Equal(t, coro.Dead, c.Status())
	})
}

func TestCoroutineCloseUnwindsAndMayBeRepeated(t *testing.T) {
	eachEngine(t, func(t *testing.T, engine coro.Engine) {
		var stillOpen []bool
		c := coro.New(engine, func(_ int, yield yieldFunc) int {
			for range 2 {
				_, ok := yield(0)
				stillOpen = append(stillOpen, ok)
			}
			return 0
		})
		c.Resume(0)
		c.Close()
		c.Close()
		assert.Equal(t, []bool{false, false}, stillOpen)
		assert.Equal(t, coro.Dead, c.Status())
	})
}

func TestCoroutineCloseBeforeTheFirstResumeRunsNothing(t *testing.T) {
	eachEngine(t, func(t *testing.T, engine coro.Engine) {
		c := coro.New(engine, func(int, yieldFunc) int { panic("ran") })
		c.Close()
		assert.Equal(t, coro.Dead, c.Status())
	})
}

func TestCoroutineRepeatsPanicAndGoexitInTheResumer(t *testing.T) {
	eachEngine(t, func(t *testing.T, engine coro.Engine) {
		c := coro.New(engine, func(int, yieldFunc) int { panic("boom") })
		assert.PanicsWithValue(t, "boom", func() { c.Resume(0) })
		assert.Equal(t, coro.Dead, c.Status())

		exited := make(chan bool)
		go func() {
			returned := false
			defer func() {
				panicked := recover() != nil
				exited <- !returned && !panicked
			}()
			exiting := coro.New(engine, func(int, yieldFunc) int {
				runtime.Goexit()
				return 0
			})
			exiting.Resume(0)
			returned = true
		}()
		assert.True(t, <-exited)
	})
}

func TestCoroutineMisusePanicsWithTheCallsName(t *testing.T) {
	eachEngine(t, func(t *testing.T, engine coro.Engine) {
		var c *coro.Coroutine[int, int]
		var leaked yieldFunc
		c = coro.New(engine, func(_ int, yield yieldFunc) int {
			leaked = yield
			assert.Contains(t, looptest.PanicText(func() { c.Resume(0) }), "Resume on a running coroutine")
			assert.Contains(t, looptest.PanicText(c.Close), "Close on a running coroutine")
			return 0
		})
		c.Resume(0)
		assert.Contains(t, looptest.PanicText(func() { c.Resume(0) }), "Resume on a dead coroutine")
		assert.Contains(t, looptest.PanicText(func() { leaked(0) }), "yield outside its coroutine")
		assert.Contains(t, looptest.PanicText(func() { coro.New[int, int](engine, nil) }), "nil function")
	})
}
