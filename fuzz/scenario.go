package fuzz

import (
	"github.com/baton/baton/fuzz/internal/runner"
	"github.com/baton/baton/sched"
)

// A Scenario is the main task of one run. It is called thousands of times, and with [Workers]
// several times at once. So it must build its state afresh in each call, take random values only
// from s, and read the time only from t.
type Scenario func(t *sched.Task, s *Sim) error

// scenario is the function of each run's main task. It exists to name that task "fuzz.scenario",
// which users see in errors and traces, so it must not be renamed or moved.
func scenario(t *sched.Task) error { return runner.Main(t) }

// newPool returns a pool that makes runs of fn. The caller must close it.
func (c *config) newPool(fn Scenario) *runner.Pool {
	return runner.NewPool(runner.Config{
		Scenario:   func(t *sched.Task, run *runner.Run) error { return fn(t, &Sim{run: run}) },
		MainTask:   scenario,
		Settings:   c.settings,
		Workers:    c.workers,
		Engine:     c.engine,
		StallLimit: c.stallLimit,
	})
}
