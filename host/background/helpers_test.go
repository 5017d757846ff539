package background_test

import (
	"time"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/background"
	"github.com/baton/baton/sched"
)

const sec = time.Second

type (
	statusByID = map[background.ID]background.Status
	table      = background.Table[int, string]
	jobFunc    = func(*sched.Task, *background.Job[string]) (int, error)
)

func newTable(task *sched.Task, config background.Config) *table {
	tb, err := background.New[int, string](task, config)
	if err != nil {
		panic(err)
	}
	return tb
}

// asJob returns a job's function that runs fn, and returns the value 7 if fn succeeds.
func asJob(fn func(*sched.Task) error) jobFunc {
	return func(task *sched.Task, _ *background.Job[string]) (int, error) {
		if err := fn(task); err != nil {
			return 0, err
		}
		return 7, nil
	}
}

// spawn starts a job named "job", and requires that to succeed.
func spawn(e require.TestingT, tb *table, fn jobFunc, opts ...sched.Option) background.ID {
	id, err := tb.Spawn("job", fn, opts...)
	require.NoError(e, err)
	return id
}

// statuses returns the status of each listed job.
func statuses(tb *table) statusByID {
	found := statusByID{}
	for _, job := range tb.List() {
		found[job.ID] = job.Status
	}
	return found
}
