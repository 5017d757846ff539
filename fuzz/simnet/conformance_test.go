package simnet_test

import (
	"fmt"
	"maps"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// A rig is two machines, both simulated or both real.
type rig struct {
	*looptest.Env
	near, far simnet.Machine
	here      string // addresses on which near and far can listen
	there     string
}

// A law is something that holds on both kinds of machine.
type law func(r *rig, t *sched.Task)

func conform(t *testing.T, laws map[string]law) {
	for _, name := range slices.Sorted(maps.Keys(laws)) {
		t.Run(name+"/simulated", func(t *testing.T) {
			for seed := range uint64(3) {
				config := simnet.Config{Seed: seed, Link: simnet.Link{Splitting: float64(seed) / 2}}
				inLab(t, config, func(l *lab, t *sched.Task) {
					laws[name](&rig{l.Env, l.box("near"), l.box("far"), "near:0", "far:0"}, t)
				})
			}
		})
		t.Run(name+"/real", func(t *testing.T) {
			if runtime.GOOS != "linux" {
				t.Skip("the simulation follows Linux")
			}
			looptest.EachEngine(t, func(e *looptest.Env) {
				require.NoError(e, e.Real(func(t *sched.Task) error {
					near, far := must(simnet.Real(t, e.TempDir())), must(simnet.Real(t, e.TempDir()))
					laws[name](&rig{e, near, far, "127.0.0.1:0", "127.0.0.1:0"}, t)
					return nil
				}))
			})
		})
	}
}

func (r *rig) connect(t *sched.Task) (dialed, accepted simnet.Conn) {
	return connect(t, r.near, r.far, r.there)
}

// blocked starts a task that must not get through call yet. Its result is call's error.
func (r *rig) blocked(t *sched.Task, call func(*sched.Task) error) *sched.Handle[error] {
	r.Helper()
	h := sched.Spawn(t, func(t *sched.Task) (error, error) { return call(t), nil })
	require.NoError(r, t.Sleep(20*ms))
	require.NotEqual(r, sched.Completed, h.Status(), fmt.Sprint(h.Result()))
	return h
}
