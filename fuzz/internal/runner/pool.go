package runner

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/fuzz/internal/replay"
	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/sched"
)

// A Config says what a [Pool] runs, and how.
type Config struct {
	// Scenario is the code under test.
	Scenario func(t *sched.Task, run *Run) error

	// MainTask is the function of each run's main task. It must do nothing but call [Main].
	// The caller supplies it because a task is named after its function, and users see that name.
	MainTask func(t *sched.Task) error

	Settings   replay.Settings
	Workers    int
	Engine     coro.Engine
	StallLimit time.Duration
}

// A Pool is a [search.Runner] that makes its runs on worker goroutines, so that the caller's
// goroutine is free to report a run that blocks. It is not safe for concurrent use.
type Pool struct {
	config  Config
	workers []*worker // created when they are first needed
}

var _ search.Runner = (*Pool)(nil)

// NewPool returns a pool, which must be closed after use.
func NewPool(config Config) *Pool { return &Pool{config: config} }

// Settings implements [search.Runner].
func (p *Pool) Settings() replay.Settings { return p.config.Settings }

// RunBatch implements [search.Runner].
func (p *Pool) RunBatch(batch search.Batch) []search.Result {
	busy := min(p.config.Workers, len(batch.Plans))
	queue := &runQueue{
		plans:      batch.Plans,
		deadline:   batch.Deadline,
		results:    make([]search.Result, len(batch.Plans)),
		workerDone: make(chan struct{}, busy),
	}
	for i := range busy {
		go p.worker(i).work(queue)
	}

	ticker := time.NewTicker(watchdogInterval(p.config.StallLimit))
	defer ticker.Stop()
	for busy > 0 {
		select {
		case <-queue.workerDone:
			busy--
		case <-ticker.C:
			for _, w := range p.workers {
				w.watchdog.check(w.current.Load())
			}
			if batch.OnTick != nil {
				batch.OnTick(queue.started())
			}
		}
	}
	return queue.results[:queue.started()]
}

// worker returns the ith worker. It creates one if there is none yet, or if that one was lost.
func (p *Pool) worker(i int) *worker {
	if i == len(p.workers) {
		p.workers = append(p.workers, newWorker(&p.config))
	} else if p.workers[i].lost.Load() {
		p.workers[i] = newWorker(&p.config)
	}
	return p.workers[i]
}

// Close ends the coroutines that the workers have kept for reuse.
func (p *Pool) Close() {
	// The caller may be locked to its thread, where switching to a coroutine of the Direct engine
	// would crash the process. A new goroutine never is.
	var closing sync.WaitGroup
	for _, w := range p.workers {
		if !w.lost.Load() {
			closing.Go(w.coroutines.Close)
		}
	}
	closing.Wait()
}

// A runQueue hands out the plans of one batch to the workers. It does so in order, and every run
// that is started gets a result. So the first failure is the same for any number of workers.
type runQueue struct {
	plans    []search.Plan
	deadline time.Time // zero if there is none

	// Each result is written once, before workerDone is signaled for the worker that took its plan.
	results    []search.Result
	workerDone chan struct{}

	taken  atomic.Int64 // may exceed len(plans)
	failed atomic.Bool
}

// take returns the index of the next plan, or false if no more runs are to be started.
func (q *runQueue) take() (index int, ok bool) {
	if q.failed.Load() || q.pastDeadline() {
		return 0, false
	}
	index = int(q.taken.Add(1)) - 1
	return index, index < len(q.plans)
}

// pastDeadline reports whether time is up. The first run is made regardless.
func (q *runQueue) pastDeadline() bool {
	return !q.deadline.IsZero() && q.started() > 0 && time.Now().After(q.deadline)
}

func (q *runQueue) put(index int, result search.Result) {
	q.results[index] = result
	if !result.Passed() {
		q.failed.Store(true)
	}
}

func (q *runQueue) started() int { return min(int(q.taken.Load()), len(q.plans)) }
