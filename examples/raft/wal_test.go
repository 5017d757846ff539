package main

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/sched"
)

// A walChecker appends to a log across crashes and disk errors, and checks what it reads back.
type walChecker struct {
	written []record // every record that may be in the log
	synced  int      // how many of those records must be in the log
}

// openAndAppend opens the log, checks its records, and then appends more until that fails.
func (c *walChecker) openAndAppend(task *sched.Task, s *fuzz.Sim, m simnet.Machine) error {
	log, records, err := openWAL(task, m)
	if err != nil {
		return err
	}
	s.Sometimes("a record is lost", len(records) < len(c.written))
	require.GreaterOrEqual(s, len(records), c.synced)
	require.LessOrEqual(s, len(records), len(c.written))
	for i, r := range records {
		require.Equal(s, c.written[i], r)
	}
	c.written = records
	for {
		c.synced = len(c.written)
		n := m.Rand().Uint64()
		r := record{
			state:   hardState{term: n, vote: 2, commit: 3},
			entries: []logEntry{{index: n, term: 4, data: []byte("data")}},
		}
		c.written = append(c.written, r)
		if err := log.append(r); err != nil {
			return err
		}
		if err := log.sync(task); err != nil {
			return err
		}
	}
}

func TestWALKeepsWhatWasSyncedAndInventsNothing(t *testing.T) {
	fuzz.Explore(t, func(task *sched.Task, s *fuzz.Sim) error {
		world, err := simnet.New(task, simnet.Config{})
		require.NoError(s, err)
		var checker walChecker
		world.Start("node", func(task *sched.Task, m simnet.Machine) error {
			for {
				err := task.Scope(func(task *sched.Task) error { return checker.openAndAppend(task, s, m) })
				if !isDiskError(err) {
					return err
				}
			}
		}, sched.Daemon())
		return world.Chaos(task, 200*time.Millisecond, simnet.Schedule{
			Faults:  simnet.DiskErrors | simnet.FullDisks,
			Always:  simnet.Crashes,
			Longest: 10 * time.Millisecond,
		})
	}, scaledRuns(300))
}
