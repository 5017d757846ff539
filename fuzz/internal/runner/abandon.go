package runner

import (
	"fmt"
	"runtime/debug"
	"sync/atomic"

	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/sched"
)

// A status is what a run publishes so that it can be reported even while its loop is blocked.
// Only the loop writes it, and any goroutine may read it. Each field is nil until it is known.
type status struct {
	loop          atomic.Pointer[sched.Loop]
	running       atomic.Pointer[sched.Task] // the task that last resumed, or the root for a callback
	unwindingFrom atomic.Pointer[error]      // the error that failed the main task or stopped the run
}

// abandon reports the result of a run that cannot be brought to its end, with the failure that
// explain returns. It does nothing if the run already has a result. Any goroutine may call it.
func (r *Run) abandon(explain func() search.Failure) {
	wasOpen := r.log.close()
	if !wasOpen {
		return
	}
	failure := explain()
	failure.Unrepeatable = true
	if earlier := r.status.unwindingFrom.Load(); earlier != nil && !errtree.Is(failure.Err, *earlier) {
		failure.Err = whileUnwinding(failure.Err, *earlier)
	}
	record := newRecord(r.log.steps, r.log.actors, len(r.log.steps))
	r.onAbandon(search.Result{Failure: &failure, Version: r.Version(), Record: record})
}

// abandonCrashed abandons the run for a panic that no task contained or, if recovered is nil, for
// such a Goexit. To get the panic's stack, it must be called by the function that recovered it.
func (r *Run) abandonCrashed(recovered any) {
	err := fmt.Errorf("%w in a callback or an invariant", sched.ErrGoexit)
	if recovered != nil {
		err = &sched.PanicError{Value: recovered, Stack: debug.Stack()}
	}
	r.abandon(func() search.Failure { return search.Failure{Err: err} })
}
