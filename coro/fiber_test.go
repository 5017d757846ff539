package coro_test

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/internal/looptest"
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

// Fibers hand over, nest, return, panic and exit at random, and each must wake only when it is meant to.
func TestControlAlwaysGoesWhereItIsSent(t *testing.T) {
	eachEngine(t, func(t *testing.T, engine coro.Engine) {
		for seed := range uint64(200) {
			if seed%2 == 1 {
				runtime.LockOSThread()
			}
			d := &dance{T: t, pool: coro.NewPool(engine, int(seed%3)), random: rand.New(rand.NewPCG(seed, 0)), toStart: 30}
			for next := d.pick(); next != nil; next = d.pick() {
				d.resume(next)
			}
			assert.Equal(t, 30, d.ended)
			d.pool.Close()
			runtime.UnlockOSThread()
		}
	})
}

type dance struct {
	*testing.T
	pool           *coro.Pool
	random         *rand.Rand
	suspended      []*coro.Fiber
	due            *coro.Fiber // nil for the innermost resumer
	depth          int
	toStart, ended int
	panics         bool
}

// pick returns a new fiber or a suspended one, or nil if there can be neither.
func (d *dance) pick() (f *coro.Fiber) {
	if d.toStart > 0 && (len(d.suspended) == 0 || d.random.IntN(3) == 0) {
		d.toStart--
		f = d.pool.Fiber(func() *coro.Fiber { return d.job(f) })
	} else if len(d.suspended) > 0 {
		i := d.random.IntN(len(d.suspended))
		f = d.suspended[i]
		d.suspended = slices.Delete(d.suspended, i, i+1)
	}
	d.due = f
	return f
}

func (d *dance) resume(f *coro.Fiber) {
	d.depth++
	depth := d.depth
	text := looptest.PanicText(f.Resume)
	assert.True(d, d.due == nil && d.depth == depth && d.panics == (text == "planned"), text)
	d.depth, d.panics = depth-1, false
}

func (d *dance) job(self *coro.Fiber) *coro.Fiber {
	defer func() { d.ended++ }()
	for {
		assert.Same(d, d.due, self)
		d.due = nil
		switch move := d.random.IntN(20); move {
		case 0:
			return nil
		case 1:
			return d.pick()
		case 2:
			runtime.Goexit()
		case 3:
			d.panics = true
			panic("planned")
		case 4, 5:
			if f := d.pick(); f != nil {
				d.resume(f)
			}
			d.due = self
		case 6:
			d.due = self
			self.Suspend(self)
		default:
			var next *coro.Fiber
			if move > 8 {
				next = d.pick()
			}
			d.suspended = append(d.suspended, self)
			self.Suspend(next)
		}
	}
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
			assert.Contains(t, looptest.PanicText(f.Resume), "running or finished")
			assert.Contains(t, looptest.PanicText(func() { f.Suspend(coro.NewPool(engine, 0).Fiber(nothing)) }), "another pool")
			return nil
		})
		assert.Contains(t, looptest.PanicText(func() { f.Suspend(nil) }), "not running")
		f.Resume()
		assert.Contains(t, looptest.PanicText(f.Resume), "running or finished")
		f = pool.Fiber(func() *coro.Fiber { return f })
		assert.Contains(t, looptest.PanicText(f.Resume), "returned its own fiber")
		pool.Close()
		assert.Contains(t, looptest.PanicText(func() { pool.Fiber(nothing) }), "closed pool")
	})
}
