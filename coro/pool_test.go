package coro_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/internal/looptest"
)

func TestPoolReusesFibersUpToItsBound(t *testing.T) {
	eachEngine(t, func(t *testing.T, engine coro.Engine) {
		pool := coro.NewPool(engine, 2)
		defer pool.Close()
		seen := map[*coro.Fiber]bool{}
		for range 2 {
			var batch []*coro.Fiber
			for range 5 {
				batch = append(batch, pool.Fiber(func() *coro.Fiber { return nil }))
			}
			for _, f := range batch {
				seen[f] = true
				f.Resume()
			}
		}
		assert.Len(t, seen, 5+3, "the second batch reuses two fibers of the first")
	})
}

func TestNewPoolPanicsOnAnUnknownEngine(t *testing.T) {
	assert.Contains(t, looptest.PanicText(func() { coro.NewPool(7, 0) }), "unknown Engine(7)")
}
