package fuzz

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/baton/baton/internal/choices"
	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/internal/virtualtime"
	"github.com/baton/baton/sched"
)

// A plan says how to make one run.
type plan struct {
	picker Picker
	random *rand.Rand // set in a search: it suggests draws, and the picker may be unfair
	keep   bool       // the result needs its steps even if it passes
	audit  bool       // if it passes, it is made again and compared
	told   *narrator
}

// A result is a finished run. Nothing else refers to its parts.
type result struct {
	verdict *verdict // nil if it passed
	steps   []step
	length  int // the steps that led to the failure, which include every deviation
	coverage
	sometimes map[string]bool
	told      *narrator
}

// coverage says what kept a run's picker from having every choice.
type coverage struct {
	wide      bool // a draw had too many values to enumerate
	unsteered bool // it came so near the step limit that the default order took over
}

// A run is one execution of a scenario, on a loop of its own. It belongs to that
// loop, but for what a watchdog needs in order to give it up.
type run struct {
	plan
	cast
	*config
	scenario   Scenario
	sim        Sim
	main       *sched.Task
	candidates []Candidate
	deviations int
	lateTimers lateTimers
	coverage
	ending

	loop     atomic.Pointer[sched.Loop]
	holder   atomic.Pointer[sched.Task] // who last got the baton
	trouble  atomic.Pointer[error]      // a failure that is being unwound
	mu       sync.Mutex
	steps    []step
	pulse    int  // grows while it makes progress
	closed   bool // it has ended or been given up, and steps is final
	abandons func(*result)
}

// scenario is each run's main task, and gives it its name.
func scenario(t *sched.Task) error {
	r := t.Value(choices.Key{}).(*run)
	r.main = t
	r.loop.Store(t.Loop())
	return r.scenario(t, &r.sim)
}

// execute returns nil if the run was given up meanwhile.
func (r *run) execute(w *worker) *result {
	r.sim.run = r
	opts := w.options
	if r.told != nil {
		r.told.cast = &r.cast
		defer r.told.recorder.Close() //nolint:errcheck // it writes to memory
		observeAll := sched.WithObserver(func(e sched.Event) { r.observe(&e) })
		opts = append(slices.Clone(opts[1:]), sched.WithObserver(r.told.record), observeAll) // the second may add marks
	}
	returned := false
	defer func() {
		if !returned {
			r.abandon(crashed(recover()))
		}
	}()
	err := sched.Run(context.WithValue(context.Background(), choices.Key{}, r), scenario, opts...)
	returned = true
	if !r.close() {
		return nil
	}
	res := &result{steps: r.steps, coverage: r.coverage, sometimes: r.sim.sometimes, told: r.told}
	res.verdict, res.length = r.judge(err)
	return res
}

func (r *run) close() (wasOpen bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	wasOpen, r.closed = !r.closed, true
	return wasOpen
}

// abandon hands in a run that cannot be brought to its end. It is safe from any goroutine.
func (r *run) abandon(explain func() *verdict) {
	if r.close() {
		v := *explain()
		v.final = true
		if before := r.trouble.Load(); before != nil && !errtree.Is(v.err, *before) {
			v.err = after(v.err, *before)
		}
		r.abandons(&result{verdict: &v, steps: slices.Clone(r.steps), length: len(r.steps)})
	}
}

// count may read steps without the lock, since only the loop changes it.
func (r *run) count() int { return len(r.steps) }

// followed are the events that a run needs, unless it is narrated.
var followed = []sched.EventKind{
	sched.EventStart, sched.EventEnd, sched.EventCheckpoint, sched.EventSuspend, sched.EventResume,
	sched.EventCallback, sched.EventReturn, sched.EventFail, sched.EventDeadlock,
}

func (r *run) observe(e *sched.Event) {
	r.follow(e, r.count())
	if r.told != nil && !r.over {
		r.told.observe(e)
	}
	switch e.Kind {
	case sched.EventResume, sched.EventCallback:
		r.holder.Store(r.running.task)
	case sched.EventCheckpoint:
		r.endIfForced()
		r.checkInvariants()
	case sched.EventSuspend, sched.EventEnd, sched.EventReturn:
		r.checkInvariants()
	case sched.EventFail:
		if e.Task == r.main && !r.over {
			r.trouble.Store(new(e.Err))
		}
	case sched.EventDeadlock:
		if !r.over {
			r.fail(&verdict{err: e.Err, kind: "deadlock", hang: hangOf(r.live(), nil)})
		}
	}
}

func (r *run) choose(offered []sched.Candidate) int {
	if r.stopsAtLimit(); r.over {
		return r.unwind(offered)
	}
	r.candidates = r.describe(r.candidates, offered)
	width := uint64(len(offered))
	choice := r.decide(width, 0, func() uint64 { return uint64(r.picker.Pick(r.candidates)) })
	c := &r.candidates[choice]
	if c.Timer { // time may have moved, and no event has said so yet
		r.now = time.Duration(r.main.Now().UnixNano() - virtualtime.Epoch.UnixNano())
	}
	s := step{actor: c.actor, progress: c.actor.progress, resumes: c.Resumes, op: c.Op, width: width, choice: choice, time: r.now}
	if len(c.Objects) > 0 {
		s.object = c.Objects[0]
	}
	if choice != 0 {
		s.passed = r.candidates[0].actor.point()
	}
	if c.actor.role != "" {
		c.actor.begin()
	}
	if r.told != nil && !r.over {
		r.told.step(&s, &r.candidates[0])
	}
	r.record(&s)
	return int(choice)
}

// draw makes one of the Sim's choices, of a number below n. show tells the story of it.
func (r *run) draw(op string, n uint64, suggest func(*rand.Rand) uint64, show func(uint64) string) uint64 {
	if n == 1 {
		return 0
	}
	if r.stopsAtLimit(); r.over {
		if r.spareDraws++; r.spareDraws > maxSpareDraws && op != opJitter {
			panic(errStopped) // it draws without end, and reaches no checkpoint
		}
		return suggest(r.spareRandom()) // not always 0, or code that draws until it is content would spin
	}
	var suggested uint64
	if r.random != nil {
		suggested = suggest(r.random)
	}
	r.running.draws++
	return r.drawStep(step{progress: r.running.draws, op: op, width: n}, suggested, show)
}

// drawStep completes a step that says what is to be drawn, and records it.
func (r *run) drawStep(s step, suggested uint64, show func(uint64) string) uint64 {
	s.actor, s.draw, s.time = r.running, true, r.now
	r.wide = r.wide || s.width > maxWidth
	s.choice = r.decide(s.width, suggested, func() uint64 {
		return r.picker.Draw(Draw{N: s.width, Suggested: suggested, point: s.point()})
	})
	if r.told != nil && !r.over {
		r.told.draw(&s, show(s.choice))
	}
	r.record(&s)
	return s.choice
}

// decide asks the picker. But each deviation may be a step wasted on a poller, so
// as many steps as there have been deviations are kept for the default order, which
// is fair. A run that reaches the limit is then the scenario's fault.
func (r *run) decide(width, fair uint64, ask func() uint64) (choice uint64) {
	if r.random != nil && r.deviations >= r.maxSteps-r.count() {
		r.unsteered = r.unsteered || width > 1
		return fair
	}
	returned := false
	defer func() {
		if value := recover(); value != nil {
			r.fail(strategyFailed(fmt.Errorf("it panicked: %v\n%s", value, debug.Stack())))
		} else if !returned {
			r.fail(strategyFailed(sched.ErrGoexit))
		} else if choice >= width {
			r.fail(strategyFailed(fmt.Errorf("it chose %d, of %d choices counted from 0", int64(choice), width)))
			choice = 0
		}
	}()
	choice = ask()
	returned = true
	return choice
}

func (r *run) record(s *step) {
	if s.choice != 0 {
		r.deviations++
	}
	r.mu.Lock()
	closed := r.closed
	if !closed && !r.over {
		r.steps, r.pulse = append(r.steps, *s), r.pulse+1
	}
	r.mu.Unlock()
	if closed {
		r.fail(&verdict{err: ErrStalled}) // it has come back to life, and can at least be cleared away
	}
}
