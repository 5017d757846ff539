package simnet_test

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// A machinePair is two machines, which are both simulated or both real.
type machinePair struct {
	near, far         simnet.Machine
	nearAddr, farAddr string // addresses, with the port 0, on which near and far can listen
}

// A conformanceCase checks a behavior that simulated and real machines must share.
type conformanceCase struct {
	name string
	run  func(t *testing.T, m machinePair, task *sched.Task)
}

func runConformance(t *testing.T, cases []conformanceCase) {
	for _, tc := range cases {
		t.Run(tc.name+"/simulated", tc.runSimulated)
		t.Run(tc.name+"/real", tc.runReal)
	}
}

// runSimulated runs the case in worlds that split none, half and all of the writes to streams.
func (tc conformanceCase) runSimulated(t *testing.T) {
	for seed, splitting := range []float64{0, 0.5, 1} {
		config := simnet.Config{Seed: uint64(seed), Link: simnet.Link{Splitting: splitting}}
		inWorld(t, config, func(t *testing.T, w *testWorld, task *sched.Task) {
			m := machinePair{near: w.addHost("near"), far: w.addHost("far"), nearAddr: "near:0", farAddr: "far:0"}
			tc.run(t, m, task)
		})
	}
}

func (tc conformanceCase) runReal(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the simulation follows Linux")
	}
	looptest.EachEngine(t, func(e *looptest.Env) {
		require.NoError(e, e.Real(func(task *sched.Task) error {
			m := machinePair{
				near:     must(simnet.Real(task, e.TempDir())),
				far:      must(simnet.Real(task, e.TempDir())),
				nearAddr: "127.0.0.1:0",
				farAddr:  "127.0.0.1:0",
			}
			tc.run(e.T, m, task)
			return nil
		}))
	})
}

// connect returns both ends of a new stream from near to far.
func (m machinePair) connect(task *sched.Task) (dialed, accepted simnet.Conn) {
	return connect(task, m.near, m.far, m.farAddr)
}

// startBlocked makes a call in a new task, and requires the call to block. The task's result is the
// call's error.
func startBlocked(t *testing.T, task *sched.Task, call func(*sched.Task) error) *sched.Handle[error] {
	t.Helper()
	h := sched.Spawn(task, func(task *sched.Task) (error, error) { return call(task), nil })
	require.NoError(t, task.Sleep(20*ms))
	require.NotEqual(t, sched.Completed, h.Status(), fmt.Sprint(h.Result()))
	return h
}
