package executor_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/host/executor"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestShutdownRacesWithSubmit(t *testing.T) {
	eachKind(t, func(t *testing.T, kind executorKind) {
		scenario := func(task *sched.Task, s *fuzz.Sim) error { return raceShutdownWithSubmit(task, s, kind) }
		looptest.EachEngine(t, func(e *looptest.Env) { fuzz.Explore(e, scenario, fuzz.Engine(e.Engine)) })
	})
}

// raceShutdownWithSubmit checks that, however the executor ends, Done is called once for each
// admitted job, and the completion of each job that ran is read once.
func raceShutdownWithSubmit(task *sched.Task, s *fuzz.Sim, kind executorKind) error {
	config := executor.Config{
		MaxInflight:   2,
		Workers:       2,
		QueueCapacity: s.Choose(2),
		Overflow:      []executor.Overflow{executor.Reject, executor.DropOldest}[s.Choose(2)],
		Shutdown:      executor.ShutdownPolicy(s.Choose(2)),
	}
	ex := kind.create(s, config)
	s.Invariant("the counters add up", func() error {
		stats := ex.Stats()
		if !statsAddUp(stats) || stats.PeakOutstanding > 2+config.QueueCapacity {
			return fmt.Errorf("inconsistent counters: %+v", stats)
		}
		return nil
	})

	var port *executor.Port[int]
	owner := task.Go(func(task *sched.Task) error {
		port = ex.Attach(task, s.Choose(2))
		return looptest.Hang(task)
	})
	for port == nil {
		require.NoError(s, task.Yield())
	}
	reader := sched.Spawn(task, func(task *sched.Task) ([]executor.Completion[int], error) {
		return readAll(s, task, port), nil
	})

	var doneCalls doneRecorder
	var admitted []uint64
	require.NoError(s, task.Scope(func(task *sched.Task) error {
		type submitFunc = func(*sched.Task, executor.Job[int]) (uint64, error)
		for _, submit := range []submitFunc{port.Submit, port.Submit, port.TrySubmit} {
			task.Go(func(task *sched.Task) error {
				for range 2 {
					id, err := submit(task, doneCalls.watch(valueJob(1)))
					s.Sometimes("shutdown refuses a job", errors.Is(err, executor.ErrClosed))
					if err == nil {
						admitted = append(admitted, id)
					}
				}
				return nil
			})
		}
		for range s.Choose(4) {
			require.NoError(s, task.Yield())
		}
		if s.Chance(0.3) {
			return owner.Close(task)
		}
		return port.Shutdown(task)
	}))
	done, err := reader.Await(task)
	require.NoError(s, err)
	require.NoError(s, owner.Close(task))

	var ran, read []uint64
	for _, id := range admitted {
		err := doneCalls.onlyErr(s, id)
		s.Sometimes("a pending job is canceled", err != nil)
		if err == nil {
			ran = append(ran, id)
		}
	}
	for _, c := range done {
		read = append(read, c.ID)
	}
	assert.ElementsMatch(s, ran, read)
	assert.Len(s, doneCalls.errs, len(admitted))
	return nil
}
