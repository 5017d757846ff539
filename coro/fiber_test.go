package coro_test

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/coro"
	. "github.com/baton/baton/internal/looptest"
)

func TestAFiberHandsOverWithoutItsResumer(t *testing.T) {
	eachEngine(t, func(t *testing.T, engine coro.Engine) {
		pool := coro.NewPool(engine, 1)
		defer pool.Close()
		var log []string
		var a, b *coro.Fiber
		a = pool.Fiber(func() *coro.Fiber {
			log = append(log, "a1")
			a.Suspend(b)
			log = append(log, "a2")
			return b
		})
		b = pool.Fiber(func() *coro.Fiber {
			log = append(log, "b1")
			b.Suspend(nil)
			log = append(log, "b2")
			b.Suspend(a)
			log = append(log, "b3")
			return nil
		})
		a.Resume()
		log = append(log, "resumer")
		b.Resume()
		assert.Equal(t, []string{"a1", "b1", "resumer", "b2", "a2", "b3"}, log)
	})
}

func TestAPoolReusesFibersUpToItsBound(t *testing.T) {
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
		assert.Len(t, seen, 5+3)
	})
}

func TestGoexitEndsOnlyTheJobEvenOnALockedThread(t *testing.T) {
	eachEngine(t, func(t *testing.T, engine coro.Engine) {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		pool := coro.NewPool(engine, 2)
		defer pool.Close()
		pool.Fiber(func() *coro.Fiber { runtime.Goexit(); return nil }).Resume()
		ran := false
		pool.Fiber(func() *coro.Fiber { ran = true; return nil }).Resume()
		assert.True(t, ran)
	})
}

func TestFiberMisusePanics(t *testing.T) {
	eachEngine(t, func(t *testing.T, engine coro.Engine) {
		pool := coro.NewPool(engine, 1)
		nothing := func() *coro.Fiber { return nil }
		var f *coro.Fiber
		f = pool.Fiber(func() *coro.Fiber {
			assert.Contains(t, PanicText(f.Resume), "running or finished")
			assert.Contains(t, PanicText(func() { f.Suspend(coro.NewPool(engine, 0).Fiber(nothing)) }), "another pool")
			return nil
		})
		assert.Contains(t, PanicText(func() { f.Suspend(nil) }), "not running")
		f.Resume()
		assert.Contains(t, PanicText(f.Resume), "running or finished")
		pool.Close()
		assert.Contains(t, PanicText(func() { pool.Fiber(nothing) }), "closed pool")
	})
}
