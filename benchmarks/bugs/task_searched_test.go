package bugs

import (
	"reflect"
	"runtime"
	"sync"
	"time"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/fuzz/goroutines"
	"github.com/baton/baton/sched"
)

// A searchedRun implements task with goroutines, channels and sync.Mutex, for goroutines.Run. All
// the goroutines of one run share it. Unlike a goroutineRun, it leaves deadlocks to the search.
type searchedRun struct {
	sim        *fuzz.Sim
	goroutines sync.WaitGroup
}

func goroutineScenarioOf(p program) fuzz.Scenario {
	return func(task *sched.Task, s *fuzz.Sim) error {
		return goroutines.Run(task, func() error {
			r := &searchedRun{sim: s}
			p(r)
			r.goroutines.Wait()
			return nil
		})
	}
}

func (r *searchedRun) Go(_ string, body program) { r.goroutines.Go(func() { body(r) }) }
func (*searchedRun) Yield()                      { runtime.Gosched() }
func (*searchedRun) Sleep(d time.Duration)       { time.Sleep(d) }
func (*searchedRun) Lock(m *mutex)               { m.standard.Lock() }
func (*searchedRun) Unlock(m *mutex)             { m.standard.Unlock() }
func (*searchedRun) Close(q *queue)              { close(q.ch) }

func (r *searchedRun) Assert(ok bool, claim string) {
	if !ok {
		r.sim.Errorf("assertion failed: %s", claim)
	}
}

func (*searchedRun) Select(cases ...selectCase) int {
	chosen, _, received := reflect.Select(channelCasesOf(cases))
	if cases[chosen].get != nil && !received {
		return queueClosed
	}
	return chosen
}
