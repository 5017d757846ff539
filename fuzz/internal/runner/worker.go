package runner

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/sched"
)

// maxIdleCoroutines is the most coroutines that a worker keeps for its next run.
const maxIdleCoroutines = 1024

// A worker makes one run at a time, and holds what its runs reuse. An abandoned run may go on using
// those things, so its worker is lost with it and never makes another run.
type worker struct {
	config     *Config
	coroutines *coro.Pool
	buffers    buffers

	// The loop options are made once, and their hooks forward to the current run. A narrated run
	// adds observers of its own to baseOptions. Any other uses searchOptions.
	baseOptions   []sched.LoopOption
	searchOptions []sched.LoopOption

	current atomic.Pointer[Run] // nil between runs
	lost    atomic.Bool

	watchdog watchdog // used only by the goroutine that calls RunBatch
}

func newWorker(config *Config) *worker {
	w := &worker{config: config, coroutines: coro.NewPool(config.Engine, maxIdleCoroutines)}
	w.baseOptions = []sched.LoopOption{
		sched.WithVirtualTime(),
		sched.WithPool(w.coroutines),
		sched.WithChooser(func(offered []sched.Candidate) int { return w.current.Load().choose(offered) }),
	}
	if config.Settings.Jitter > 0 {
		jitter := sched.WithJitter(func(due time.Time) time.Duration { return w.current.Load().drawJitter(due) })
		w.baseOptions = append(w.baseOptions, jitter)
	}
	if config.Settings.Delays > 0 {
		isSlow := func(t *sched.Task, d time.Duration) bool { return w.current.Load().drawDelay(t, d) }
		w.baseOptions = append(w.baseOptions, sched.WithDelays(config.Settings.Delays, isSlow))
	}
	observer := sched.WithObserver(func(e sched.Event) { w.current.Load().observe(&e) }, searchEvents...)
	w.searchOptions = append(slices.Clip(w.baseOptions), observer)
	return w
}

// work makes runs until the queue has no more. The queue's workerDone is signaled exactly once for
// each call: by work itself, or else by whichever goroutine abandons one of its runs.
func (w *worker) work(queue *runQueue) {
	var index int // of the plan in progress
	onAbandon := func(result search.Result) {
		w.lost.Store(true)
		queue.put(index, result)
		queue.workerDone <- struct{}{}
	}
	for {
		next, ok := queue.take()
		if !ok {
			queue.workerDone <- struct{}{}
			return
		}
		index = next
		result, finished := w.runAndCheck(queue.plans[index], onAbandon)
		if !finished {
			return
		}
		queue.put(index, result)
	}
}

// runAndCheck is like run, but also repeats the run if the plan asks to check for determinism.
func (w *worker) runAndCheck(plan search.Plan, onAbandon func(search.Result)) (result search.Result, finished bool) {
	result, finished = w.run(plan, onAbandon)
	if !finished || result.Failure != nil || !plan.CheckDeterminism {
		return result, finished
	}
	repeated, finished := w.run(result.RepeatPlan(), onAbandon)
	if finished && search.Differ(&result, &repeated) {
		result.Mismatch = new(repeated)
	}
	return result, finished
}

// run makes one run. If the run is abandoned, its result goes to onAbandon instead, and run either
// reports that it did not finish or never returns.
func (w *worker) run(plan search.Plan, onAbandon func(search.Result)) (result search.Result, finished bool) {
	r := newRun(w.config, plan, w.buffers, onAbandon)
	w.current.Store(r)
	// This is deferred because a Goexit in a callback or a strategy may end this goroutine.
	defer func() {
		w.current.Store(nil)
		if !finished {
			w.coroutines.Close()
		}
	}()

	options := w.searchOptions
	if r.narration != nil {
		options = slices.Concat(w.baseOptions, r.narration.observers())
	}
	result, finished = r.execute(options)
	if finished {
		w.buffers = r.releaseBuffers()
	}
	return result, finished
}
