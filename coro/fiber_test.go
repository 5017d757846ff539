package coro_test

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/internal/looptest"
)

func TestFiberHandsOverWithoutItsResumer(t *testing.T) {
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

func TestFiberGoexitEndsOnlyTheJobEvenOnALockedThread(t *testing.T) {
	eachEngine(t, func(t *testing.T, engine coro.Engine) {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		pool := coro.NewPool(engine, 2)
		defer pool.Close()
		pool.Fiber(func() *coro.Fiber {
			runtime.Goexit()
			return nil
		}).Resume()
		ran := false
		pool.Fiber(func() *coro.Fiber {
			ran = true
			return nil
		}).Resume()
		assert.True(t, ran)
	})
}

func TestFiberMisusePanics(t *testing.T) {
	eachEngine(t, func(t *testing.T, engine coro.Engine) {
		pool := coro.NewPool(engine, 1)
		emptyJob := func() *coro.Fiber { return nil }
		var f *coro.Fiber
		f = pool.Fiber(func() *coro.Fiber {
			assert.Contains(t, looptest.PanicText(f.Resume), "running or finished")
			foreign := coro.NewPool(engine, 0).Fiber(emptyJob)
			assert.Contains(t, looptest.PanicText(func() { f.Suspend(foreign) }), "another pool")
			return nil
		})
		assert.Contains(t, looptest.PanicText(func() { f.Suspend(nil) }), "not running")
		f.Resume()
		assert.Contains(t, looptest.PanicText(f.Resume), "running or finished")
		f = pool.Fiber(func() *coro.Fiber { return f })
		assert.Contains(t, looptest.PanicText(f.Resume), "returned its own fiber")
		pool.Close()
		assert.Contains(t, looptest.PanicText(func() { pool.Fiber(emptyJob) }), "closed pool")
	})
}
