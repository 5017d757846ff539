package fuzz

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/sched"
)

const (
	maxIdle = 1024 // coroutines that a worker keeps
	// stallTicks is how many looks make up the stall limit. Counting looks, not
	// time, forgives a process that was suspended or in a debugger.
	stallTicks = 20
)

// A runner makes runs on goroutines of its own, and watches them from the
// caller's, so that one which blocks can be reported.
type runner struct {
	*config
	scenario Scenario
	workers  []*worker
	ballast  *ballast
	onTick   func(made int) // called now and then, with the runs made so far in the batch
}

// A worker has what runs can reuse. Once one is abandoned, the worker goes with it.
type worker struct {
	pool       *coro.Pool
	options    []sched.LoopOption
	cast       cast
	steps      []step
	candidates []Candidate
	current    atomic.Pointer[run]
	lost       atomic.Bool

	// The watchdog's.
	watched      *run
	pulse, ticks int
}

func (rn *runner) newWorker() *worker {
	w := &worker{pool: coro.NewPool(rn.engine, maxIdle)}
	w.options = []sched.LoopOption{
		sched.WithObserver(func(e sched.Event) { w.current.Load().observe(&e) }, followed...), // first: a narrated run replaces it
		sched.WithVirtualTime(), sched.WithPool(w.pool),
		sched.WithChooser(func(offered []sched.Candidate) int { return w.current.Load().choose(offered) }),
	}
	if rn.jitter > 0 {
		w.options = append(w.options, sched.WithJitter(func(due time.Time) time.Duration { return w.current.Load().lateness(due) }))
	}
	return w
}

// A batch is runs that are handed out in order until one fails or time is up. So
// whatever the number of workers, the same run is the first to fail.
type batch struct {
	plans    []plan
	deadline time.Time // or zero
	idle     chan struct{}

	results []*result // each is written by whoever took its plan, before that worker is idle
	taken   atomic.Int64
	failed  atomic.Bool
}

func (b *batch) take() (i int, ok bool) {
	if b.failed.Load() || !b.deadline.IsZero() && b.made() > 0 && time.Now().After(b.deadline) {
		return 0, false
	}
	i = int(b.taken.Add(1)) - 1
	return i, i < len(b.plans)
}

func (b *batch) put(i int, res *result) {
	if b.results[i] = res; res.verdict != nil {
		b.failed.Store(true)
	}
}

func (b *batch) made() int { return min(int(b.taken.Load()), len(b.plans)) }

func (rn *runner) one(p plan) *result {
	p.keep = true
	return rn.all([]plan{p}, time.Time{})[0]
}

// follow makes the run that has the given deviations.
func (rn *runner) follow(deviations []deviation, told *narrator) *result {
	return rn.one(plan{picker: &follower{deviations: deviations}, told: told})
}

// all returns the results of the first plans: at least one, and through any failure.
func (rn *runner) all(plans []plan, deadline time.Time) []*result {
	busy := min(rn.workerCount, len(plans))
	b := &batch{plans: plans, deadline: deadline, idle: make(chan struct{}, busy), results: make([]*result, len(plans))}
	for i := range busy {
		if w := entry(&rn.workers, i); *w == nil || (*w).lost.Load() {
			*w = rn.newWorker()
		}
		go rn.work(rn.workers[i], b)
	}
	ticker := time.NewTicker(max(rn.stallLimit/stallTicks, time.Millisecond))
	defer ticker.Stop()
	for busy > 0 {
		select {
		case <-b.idle:
			busy--
		case <-ticker.C:
			rn.watch()
			if rn.onTick != nil {
				rn.onTick(b.made())
			}
		}
	}
	return b.results[:b.made()]
}

func (rn *runner) work(w *worker, b *batch) {
	i, ok := b.take()
	abandons := func(res *result) { // the worker then never takes another run
		w.lost.Store(true)
		b.put(i, res)
		b.idle <- struct{}{}
	}
	for ; ok; i, ok = b.take() {
		p := b.plans[i]
		res := rn.perform(w, p, abandons)
		if res != nil && res.verdict == nil && p.audit {
			again := rn.perform(w, plan{picker: &follower{deviations: deviationsOf(res.steps)}, keep: true}, abandons)
			if again == nil {
				res = nil
			} else if differ(res, again) {
				res.verdict = &verdict{err: ErrNondeterministic, rival: again}
			}
		}
		if res == nil {
			return
		}
		b.put(i, res)
	}
	b.idle <- struct{}{}
}

// perform returns nil if the run was abandoned.
func (rn *runner) perform(w *worker, p plan, abandons func(*result)) (res *result) {
	r := &run{plan: p, cast: w.cast, config: rn.config, scenario: rn.scenario, steps: w.steps[:0], candidates: w.candidates, abandons: abandons}
	w.current.Store(r)
	defer func() { // A Goexit in a callback or a strategy may end this goroutine.
		w.current.Store(nil)
		if res == nil {
			w.pool.Close()
		}
	}()
	res = r.execute(w)
	if res == nil {
		return nil
	}
	w.steps, w.candidates, res.steps = res.steps, r.candidates, nil
	if res.verdict != nil || p.keep || p.audit {
		res.steps, w.cast = slices.Clone(w.steps), cast{}
	} else {
		w.cast = r.successor()
	}
	return res
}

func (rn *runner) watch() {
	for _, w := range rn.workers {
		r := w.current.Load()
		if r == nil {
			continue
		}
		r.mu.Lock()
		pulse := r.pulse
		r.mu.Unlock()
		if w.ticks++; r != w.watched || pulse != w.pulse {
			w.watched, w.pulse, w.ticks = r, pulse, 0
		} else if w.ticks == stallTicks {
			r.abandon(r.explainStall)
		}
	}
}

// close ends the coroutines, from a goroutine that is surely not locked to its thread.
func (rn *runner) close() {
	var closing sync.WaitGroup
	for _, w := range rn.workers {
		if !w.lost.Load() {
			closing.Go(w.pool.Close)
		}
	}
	closing.Wait()
}
