// Package checkpoint has the mistakes that the checkpoint check must report.
package checkpoint

import (
	"time"

	"example.com/cases/helpers"
	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

func dropped(t *sched.Task, h *sched.Job, q *primitives.Queue[int], file simnet.File) {
	t.Sleep(time.Second)      // want `the error of t.Sleep is dropped, .*: return it, or assign it to _`
	q.Get(t)                  // want `the error of q.Get is dropped`
	sched.AwaitAll(t, h)      // want `dropped`
	t.Scope(sched.Idle)       // want `dropped`
	file.Write(nil)           // want `the error of file.Write is dropped`
	file.Sync(t)              // want `dropped`
	helpers.Pause(t)          // want `the error of helpers.Pause is dropped`
	defer h.Close(t)          // want `the error of h.Close is dropped.*use Task.Defer`
	for v := range q.All(t) { // want `the error of q.All is dropped.*second value`
		print(v)
	}
	for range timeout.Tick(t, time.Second) { // want `dropped`
	}
	_ = primitives.Select(t, primitives.Default(func() error {
		t.Yield() // want `dropped`
		return nil
	}))
}
