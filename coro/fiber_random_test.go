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

// Fibers hand over, nest, return, panic and exit at random, and each must wake only when it is
// meant to. Every other seed runs on a locked thread.
func TestFiberControlAlwaysGoesWhereItIsSent(t *testing.T) {
	const fibers = 30
	eachEngine(t, func(t *testing.T, engine coro.Engine) {
		for seed := range uint64(200) {
			if seed%2 == 1 {
				runtime.LockOSThread()
			}
			r := &randomRun{
				t:       t,
				pool:    coro.NewPool(engine, int(seed%3)),
				random:  rand.New(rand.NewPCG(seed, 0)),
				toStart: fibers,
			}
			for next := r.pick(); next != nil; next = r.pick() {
				r.resume(next)
			}
			assert.Equal(t, fibers, r.ended)
			r.pool.Close()
			runtime.UnlockOSThread()
		}
	})
}

// A randomRun drives fibers at random. Before each switch it records who should wake, and whoever
// does wake checks that.
type randomRun struct {
	t      *testing.T
	pool   *coro.Pool
	random *rand.Rand

	suspended []*coro.Fiber
	toStart   int // fibers that have yet to be made
	ended     int // jobs that have ended in any way

	wantFiber   *coro.Fiber // nil for the innermost resumer
	wantPanic   bool        // whether the innermost Resume should panic
	resumeDepth int
}

// pick returns a new fiber or a suspended one, or nil if there can be neither, and expects control
// to go there.
func (r *randomRun) pick() (f *coro.Fiber) {
	if r.toStart > 0 && (len(r.suspended) == 0 || r.random.IntN(3) == 0) {
		r.toStart--
		f = r.pool.Fiber(func() *coro.Fiber { return r.job(f) })
	} else if len(r.suspended) > 0 {
		i := r.random.IntN(len(r.suspended))
		f = r.suspended[i]
		r.suspended = slices.Delete(r.suspended, i, i+1)
	}
	r.wantFiber = f
	return f
}

// resume resumes f, and checks that control came back to this very call.
func (r *randomRun) resume(f *coro.Fiber) {
	r.resumeDepth++
	depth := r.resumeDepth
	panicText := looptest.PanicText(f.Resume)
	assert.Nil(r.t, r.wantFiber, panicText)
	assert.Equal(r.t, depth, r.resumeDepth, panicText)
	assert.Equal(r.t, r.wantPanic, panicText == "planned", panicText)
	r.resumeDepth = depth - 1
	r.wantPanic = false
}

// job is the job of every fiber. It makes random moves until one of them ends it.
func (r *randomRun) job(self *coro.Fiber) *coro.Fiber {
	defer func() { r.ended++ }()
	for {
		assert.Same(r.t, r.wantFiber, self)
		r.wantFiber = nil
		move := r.random.IntN(20)
		switch move {
		case 0:
			return nil
		case 1:
			return r.pick()
		case 2:
			runtime.Goexit()
		case 3:
			r.wantPanic = true
			panic("planned")
		case 4, 5:
			if f := r.pick(); f != nil {
				r.resume(f)
			}
			r.wantFiber = self
		case 6:
			r.wantFiber = self
			self.Suspend(self)
		case 7, 8:
			r.suspended = append(r.suspended, self)
			self.Suspend(nil)
		default:
			next := r.pick()
			r.suspended = append(r.suspended, self)
			self.Suspend(next)
		}
	}
}
