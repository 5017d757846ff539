package executor_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	. "github.com/baton/baton/host/executor"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestShutdownAgainstSubmit(t *testing.T) {
	eachKind(t, func(t *testing.T, kind maker) {
		looptest.EachEngine(t, func(e *looptest.Env) {
			fuzz.Explore(e, func(t *sched.Task, s *fuzz.Sim) error { return shutdownAgainstSubmit(t, s, kind) }, fuzz.Engine(e.Engine))
		})
	})
}

// However it ends, each admitted job is told once, and each that ran is read once.
func shutdownAgainstSubmit(t *sched.Task, s *fuzz.Sim, kind maker) error {
	config := Config{
		MaxInflight: 2, Workers: 2, QueueCapacity: s.Choose(2),
		Overflow: []Overflow{Reject, DropOldest}[s.Choose(2)], Shutdown: ShutdownPolicy(s.Choose(2)),
	}
	ex := kind.must(s, config)
	s.Invariant("the counters add up", func() error {
		if m := ex.Stats(); !addsUp(m) || m.PeakOutstanding > 2+config.QueueCapacity {
			return errors.New("they do not")
		}
		return nil
	})

	var port *Port[int]
	owner := t.Go(func(t *sched.Task) error { port = ex.Attach(t, s.Choose(2)); return looptest.Hang(t) })
	for port == nil {
		require.NoError(s, t.Yield())
	}
	reader := sched.Spawn(t, func(t *sched.Task) ([]Completion[int], error) { return readAll(s, t, port), nil })

	var y tally
	var admitted []uint64
	require.NoError(s, t.Scope(func(t *sched.Task) error {
		for _, submit := range []func(*sched.Task, Job[int]) (uint64, error){port.Submit, port.Submit, port.TrySubmit} {
			t.Go(func(t *sched.Task) error {
				for range 2 {
					id, err := submit(t, y.of(giving(1)))
					s.Sometimes("shutdown refuses a job", errors.Is(err, ErrClosed))
					if err == nil {
						admitted = append(admitted, id)
					}
				}
				return nil
			})
		}
		for range s.Choose(4) {
			require.NoError(s, t.Yield())
		}
		if s.Chance(0.3) {
			return owner.Close(t)
		}
		return port.Shutdown(t)
	}))
	done, err := reader.Await(t)
	require.NoError(s, err)
	require.NoError(s, owner.Close(t))

	var ran, read []uint64
	for _, id := range admitted {
		err := y.once(s, id)
		s.Sometimes("a pending job is canceled", err != nil)
		if err == nil {
			ran = append(ran, id)
		}
	}
	for _, c := range done {
		read = append(read, c.ID)
	}
	assert.ElementsMatch(s, ran, read)
	assert.Len(s, y.told, len(admitted))
	return nil
}
