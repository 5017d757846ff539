package runner

import (
	"context"
	"slices"
	"time"

	"github.com/baton/baton/fuzz/internal/replay"
	"github.com/baton/baton/fuzz/internal/schedule"
	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/fuzz/internal/strategy"
	"github.com/baton/baton/internal/choices"
	"github.com/baton/baton/sched"
)

// A Run is one execution of a scenario, on a loop of its own. Its exported methods implement those
// of fuzz.Sim, and may be called only on that loop.
//
// The watchdog's goroutine uses log and status, which are synchronized, and the fields that never
// change. Everything else belongs to the loop.
type Run struct {
	// These never change.
	config    *Config
	plan      search.Plan
	settings  replay.Settings     // those of config, for the plan's version
	onAbandon func(search.Result) // receives the result if the run is abandoned

	main *sched.Task   // set when the main task starts
	now  time.Duration // the virtual time of the latest event or step

	actors    actorTable  // who can take steps
	steering  steering    // how the picker is asked for them
	log       stepLog     // the steps that have been taken
	jitter    jitterState // how late to suggest that timers be
	delays    delayState  // how many tasks have been slow, and how many should be
	checks    checks      // what the scenario has asked to have checked
	teardown  teardown    // how far a stopped run is from its end
	status    status      // what the run is doing, for the report if it is abandoned
	narration *narration  // nil unless the plan asks for a narrated run

	observer func(kind sched.EventKind, task *sched.Task) // see SetObserver
}

// buffers is the memory that each run of a worker passes on to the next. All of it is empty.
// Reusing it is safe after any run that finished, because a result refers to actors by index and
// has its own steps.
type buffers struct {
	actors     actorTable
	steps      []schedule.Step
	candidates []strategy.Candidate
}

func newRun(config *Config, plan search.Plan, reused buffers, onAbandon func(search.Result)) *Run {
	r := &Run{
		config:    config,
		plan:      plan,
		settings:  config.Settings.ForVersion(plan.Version),
		onAbandon: onAbandon,
		actors:    reused.actors,
		steering:  steering{candidates: reused.candidates},
		log:       stepLog{steps: reused.steps},
	}
	if plan.Narrate {
		r.narration = newNarration(r)
	}
	if picker, ok := plan.Picker.(strategy.ActorStatePicker); ok {
		picker.Attach(&r.actors)
	}
	return r
}

// Version returns the run's version. The run must take no kind of step that a later version added.
func (r *Run) Version() replay.Version { return r.settings.Version }

// releaseBuffers gives up the memory of a run that has finished.
func (r *Run) releaseBuffers() buffers {
	return buffers{actors: r.actors.recycle(), steps: r.log.steps[:0], candidates: r.steering.candidates[:0]}
}

// Main is the body of a run's main task. It calls the scenario. See [Config.MainTask].
func Main(t *sched.Task) error {
	r := t.Value(choices.Key{}).(worldSource).run
	r.main = t
	r.status.loop.Store(t.Loop())
	return r.config.Scenario(t, r)
}

// execute makes the run and returns its result, or reports that it was abandoned meanwhile.
func (r *Run) execute(options []sched.LoopOption) (result search.Result, finished bool) {
	err := r.runLoop(options)
	wasOpen := r.log.close()
	if !wasOpen {
		return search.Result{}, false
	}

	failure, significantSteps := r.diagnose(err)
	result = search.Result{
		Failure:     failure,
		Version:     r.Version(),
		Steps:       r.log.len(),
		Incomplete:  r.steering.incomplete,
		Sometimes:   r.checks.sometimes,
		DelayOffers: r.delays.offers,
		Delays:      r.delays.taken,
	}
	if failure != nil || r.plan.KeepRecord || r.plan.CheckDeterminism {
		result.Record = newRecord(r.log.steps, r.actors.all, significantSteps)
	}
	if r.narration != nil {
		result.Narrated = true
		if failure != nil {
			result.Story = result.Tell(r.narration.narrator)
		}
		result.Trace = r.narration.trace.String()
	}
	return result, true
}

// runLoop runs the main task on a new loop. It abandons the run if a panic or a Goexit escapes
// from the loop.
func (r *Run) runLoop(options []sched.LoopOption) error {
	if r.narration != nil {
		defer r.narration.recorder.Close() //nolint:errcheck // The recorder writes to memory.
	}
	returned := false
	defer func() {
		if !returned {
			r.abandonCrashed(recover())
		}
	}()
	ctx := context.WithValue(context.Background(), choices.Key{}, worldSource{r})
	err := sched.Run(ctx, r.config.MainTask, options...)
	returned = true
	return err
}

// newRecord copies a run's steps and actors into a record that shares no memory with the run.
// It reads only the actors' identities, so it is safe on any goroutine.
func newRecord(steps []schedule.Step, actors []*actor, significantSteps int) schedule.Record {
	record := schedule.Record{
		Steps:            slices.Clone(steps),
		Actors:           make([]schedule.Actor, len(actors)),
		SignificantSteps: significantSteps,
	}
	for i, a := range actors {
		record.Actors[i] = a.describe()
	}
	return record
}

// searchEvents are the events that every run observes. A narrated run observes all kinds.
var searchEvents = []sched.EventKind{
	sched.EventStart, sched.EventEnd, sched.EventCheckpoint, sched.EventSuspend, sched.EventResume,
	sched.EventCallback, sched.EventReturn, sched.EventFail, sched.EventDeadlock, sched.EventCancel,
}

// observe is the loop's observer.
func (r *Run) observe(e *sched.Event) {
	r.now = e.Time
	r.actors.observe(e, r.log.len())
	if r.storyIsOpen() {
		r.narration.observe(e)
	}
	// The observer may act on an event, so it must see the same ones when the run is narrated.
	if r.observer != nil && (r.narration == nil || slices.Contains(searchEvents, e.Kind)) {
		r.observer(e.Kind, e.Task)
	}
	switch e.Kind {
	case sched.EventResume, sched.EventCallback:
		r.status.running.Store(r.actors.running.task)
	case sched.EventCheckpoint:
		r.exitIfForced()
		r.checkInvariants()
	case sched.EventSuspend, sched.EventEnd, sched.EventReturn:
		r.checkInvariants()
	case sched.EventFail:
		if e.Task == r.main && !r.Stopped() {
			r.status.unwindingFrom.Store(new(e.Err))
		}
	case sched.EventDeadlock:
		r.StopForHang("deadlock", e.Err)
	}
}
