package fuzz

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/internal/opname"
	"github.com/baton/baton/sched"
)

// An ending is how a run that has failed is brought down. It is first canceled.
// If that does not end it within a grace of steps, shields are ignored and each task
// is made to exit at its next checkpoint. If that fails too, it is abandoned.
type ending struct {
	over       bool // its steps are no longer chosen or recorded
	verdict    *verdict
	earlier    []error // what tasks had failed with by then
	unwound    int     // steps since
	grace      int
	spare      *rand.Rand
	spareDraws int
}

const maxSpareDraws = 1 << 20

var errStopped = errors.New("the run has failed")

// fail ends the run with v, unless it is already over.
func (r *run) fail(v *verdict) {
	if !r.over {
		r.verdict = v
		r.trouble.CompareAndSwap(nil, new(v.err))
		r.beginEnding(func() { r.main.Cancel(errStopped) })
	}
}

// beginEnding has the loop call first as soon as it can. Hooks may not cancel tasks themselves.
func (r *run) beginEnding(first func()) {
	r.over, r.grace = true, 1000+20*len(r.actors)
	for _, a := range r.actors {
		if a.failure != nil {
			r.earlier = append(r.earlier, a.failure.err)
		}
	}
	_ = r.main.Loop().Post(func() { // if it is refused, the loop has closed or force will do
		if first(); r.told != nil {
			r.told.markForGood(r.actors[0], fmt.Sprint("the run has failed: ", r.verdict.err))
		}
	})
}

func (r *run) stopsAtLimit() {
	if !r.over && r.count() >= r.maxSteps {
		r.verdict = &verdict{err: ErrStepLimit, kind: "step limit"}
		r.beginEnding(func() {
			r.verdict.hang, r.verdict.err = r.explainLimit()
			r.main.Cancel(errStopped)
		})
	}
}

// unwind picks the steps of a run that is over: its own posts, and else the default order.
func (r *run) unwind(offered []sched.Candidate) int {
	r.mu.Lock()
	r.pulse++
	r.mu.Unlock()
	switch r.unwound++; r.unwound {
	case r.grace:
		_ = r.main.Loop().Post(r.cancelEveryTask) // as above
	case 3 * r.grace:
		r.abandon(func() *verdict { return r.verdict })
		select {} // nothing else can stop this loop
	}
	if r.unwound <= 64 { // a new task must first give way to its starter, and so on up
		for i, c := range offered {
			if c.Op == opname.Post || c.Op == opname.Go {
				return i
			}
		}
	}
	return 0
}

func (r *run) cancelEveryTask() {
	for _, a := range r.live() {
		a.task.Cancel(errStopped)
		a.task.State().In.Cancel(errStopped)
	}
}

// endIfForced is called at a checkpoint, on its task's stack, where exiting is safe.
func (r *run) endIfForced() {
	if r.over && r.unwound >= r.grace {
		panic(sched.ErrGoexit) // Calling Goexit here would get the observer dropped.
	}
}

func (r *run) spareRandom() *rand.Rand {
	if r.spare == nil {
		r.spare = rand.New(rand.NewPCG(0, 0))
	}
	return r.spare
}

// judge returns the verdict on a run whose loop returned err, and how many steps led
// to it. The rest are unwinding or spinning, which a mended scenario would not have.
func (r *run) judge(err error) (v *verdict, length int) {
	switch v, length = r.verdict, r.count(); {
	case v == nil && err == nil:
		return nil, length
	case v == nil:
		var origin *sched.Task
		if v, origin = failedWith(err); origin == nil || origin.Loop() != r.main.Loop() {
			origin = r.main
		}
		if failure := r.of(origin).failure; failure != nil {
			length = failure.after
		}
	case v.hang != nil:
		length = cmp.Or(v.hang.after, length)
		// A hang may be only the unwinding of a failure that nobody handled.
		if i := slices.IndexFunc(r.earlier, func(earlier error) bool { return errtree.Is(err, earlier) }); i >= 0 {
			first, _ := failedWith(r.earlier[i])
			v.err, v.kind, v.cause, v.message = after(v.err, first.err), v.kind+first.kind, first.cause, first.message
		}
	}
	for i := length; i < r.count(); i++ {
		if r.steps[i].choice != 0 {
			length = i + 1
		}
	}
	return v, length
}

func after(hang, failure error) error {
	return fmt.Errorf("%w\nThat came while it was unwinding from: %w", hang, failure)
}
