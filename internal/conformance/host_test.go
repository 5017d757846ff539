package conformance_test

import (
	"context"

	"github.com/baton/baton/host/background"
	"github.com/baton/baton/host/executor"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

var idleJob = executor.Job[int]{Work: func(context.Context) (int, error) { return 0, nil }}

// onFullPort waits for room in an executor whose completions nobody has read.
func onFullPort(t *sched.Task) wait {
	ex, _ := executor.NewDeterministic[int](executor.Config{})
	port := ex.Attach(t, 0)
	for range 2 {
		_, _ = port.Submit(t, idleJob)
	}
	_ = port.WaitIdle(t)
	return wait{
		do:        func(t *sched.Task) error { _, err := port.Submit(t, idleJob); return err },
		grant:     func() { ex.RunReady(t, 0); _ = t.Yield() },
		untouched: func() bool { return ex.Stats().Submitted == 2 },
	}
}

// onBusyPort has no grant, since only running the loop ends its jobs.
func onBusyPort(do func(*executor.Port[int], *sched.Task) error) setup {
	return func(t *sched.Task) wait {
		ex, _ := executor.NewDeterministic[int](executor.Config{QueueCapacity: 20})
		port := ex.Attach(t, 0)
		for range 20 {
			_, _ = port.TrySubmit(t, idleJob)
		}
		return wait{do: func(t *sched.Task) error { return do(port, t) }}
	}
}

// onTable's grant yields until the job has ended, which leaves the waiter queued.
func onTable(t *sched.Task) wait {
	var event primitives.Event
	table, _ := background.New[int, int](t, background.Config{})
	_, _ = table.Spawn("job", func(t *sched.Task, _ *background.Job[int]) (int, error) { return 0, event.Wait(t) })
	return wait{do: table.Wait, grant: func() {
		for event.Set(); !table.HasCompleted(); {
			_ = t.Yield()
		}
	}}
}
