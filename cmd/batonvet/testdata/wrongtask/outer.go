// Package wrongtask has the mistakes that the wrongtask check must report.
package wrongtask

import (
	"time"

	"example.com/cases/helpers"
	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

func suspends(t *sched.Task, q *primitives.Queue[int], disk simnet.Disk) error {
	t.Go(func(child *sched.Task) error {
		return t.Sleep(time.Second) // want `t.Sleep suspends with the outer task t, .*: use child`
	})
	sched.Spawn(t, func(*sched.Task) (int, error) {
		return q.Get(t) // want `q.Get suspends with the outer task t, .*: use the task that this function is given`
	})
	t.Defer(func(cleanup *sched.Task) error {
		return disk.SyncDir(t) // want `outer task t`
	})
	_, _ = sched.Race(t, func(a *sched.Task) (int, error) { return q.Get(a) }, func(b *sched.Task) (int, error) {
		return q.Get(t) // want `use b`
	})
	return timeout.Do(t, time.Second, func(scope *sched.Task) error {
		for _, err := range q.All(t) { // want `q.All suspends with the outer task`
			return err
		}
		return (*sched.Task).Yield(t) // want `outer task t`
	})
}

func throughOtherFunctions(t *sched.Task, mu *primitives.Mutex) error {
	wait := func() error { return t.Yield() }
	body := func(child *sched.Task) error {
		return t.Yield() // want `outer task t`
	}
	t.Go(body)
	parent := t
	return helpers.InScope(t, func(scope *sched.Task) error {
		_ = yieldIndirectly(t)   // want `yieldIndirectly suspends with the outer task t`
		_ = helpers.Pause(t)     // want `helpers.Pause suspends`
		_ = wait()               // want `wait suspends with the outer task t`
		_ = parent.Yield()       // want `outer task parent`
		_ = mu.With(scope, wait) // want `wait suspends`
		return mu.With(scope, func() error {
			return t.Yield() // want `use scope`
		})
	})
}

func yieldIndirectly(t *sched.Task) error { return yieldRecursively(3, t) }

func yieldRecursively(n int, t *sched.Task) error {
	if n > 0 {
		return yieldRecursively(n-1, t)
	}
	return t.Yield()
}

func spawns(t *sched.Task) error {
	return t.Scope(func(scope *sched.Task) error {
		t.Go(sched.Idle)         // want `t.Go spawns with the outer task t, .*: use scope`
		sched.Spawn[int](t, nil) // want `spawns with the outer task`
		startIdler(t)            // want `startIdler spawns`
		scope.Go(func(child *sched.Task) error {
			scope.Go(sched.Idle) // want `outer task scope, .*: use child`
			return nil
		})
		return nil
	})
}

func startIdler(t *sched.Task) { t.Go(sched.Idle) }
