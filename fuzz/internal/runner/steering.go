package runner

import (
	"fmt"
	"math/rand/v2"
	"runtime/debug"
	"time"

	"github.com/baton/baton/fuzz/internal/schedule"
	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/fuzz/internal/strategy"
	"github.com/baton/baton/internal/virtualtime"
	"github.com/baton/baton/sched"
)

// steering is what a run keeps in order to ask its picker for steps. Every step goes through
// askPicker and then logStep, which keep deviations and incomplete up to date.
type steering struct {
	candidates []strategy.Candidate // the buffer that is shown to the picker
	deviations int                  // the number so far
	incomplete search.Incompleteness
}

// choose is the loop's chooser. It takes the step that decides which candidate runs next.
func (r *Run) choose(offered []sched.Candidate) int {
	r.stopIfAtLimit()
	if r.Stopped() {
		return r.chooseInTeardown(offered)
	}

	candidates := r.actors.candidates(r.steering.candidates, offered)
	r.steering.candidates = candidates
	width := uint64(len(candidates))
	choice := r.askPicker(width, 0, func() uint64 { return uint64(r.plan.Picker.Pick(candidates)) })

	chosen := &candidates[choice]
	if chosen.Timer {
		// Virtual time may have advanced to this timer, and no event has reported that yet.
		r.now = time.Duration(r.main.Now().UnixNano() - virtualtime.Epoch.UnixNano())
	}
	a := r.actors.all[chosen.Index]
	step := schedule.Step{
		ActorIndex: a.index,
		ActorID:    a.id,
		Progress:   a.progress,
		Resumes:    chosen.Resumes,
		Op:         chosen.Op,
		Width:      width,
		Choice:     choice,
		Time:       r.now,
	}
	if len(chosen.Objects) > 0 {
		step.Object = chosen.Objects[0]
	}
	if step.Deviates() {
		step.PassedOver = r.actors.Point(candidates[0].Index)
	}
	if !a.isTask() {
		a.beginOperation() // A pseudo-actor has no checkpoints that would advance it.
	}

	if r.storyIsOpen() {
		r.narration.picked(&step, &candidates[0])
	}
	r.logStep(&step)
	return int(choice)
}

// Draw takes a step that chooses a number below n, and returns that number. If n is 1 it takes no
// step. Stored tokens depend on op, which names the kind of draw.
//
// The function suggest returns a random number with the odds that the scenario wants. The function
// describe returns the story's text for the chosen number, or "" to leave it out.
func (r *Run) Draw(op string, n uint64, suggest func(*rand.Rand) uint64, describe func(uint64) string) uint64 {
	if n == 1 {
		return 0
	}
	r.stopIfAtLimit()
	if r.Stopped() {
		return suggest(r.randomInTeardown(op))
	}
	var suggested uint64
	if r.plan.Explores() {
		suggested = suggest(r.plan.Random)
	}
	r.actors.running.draws++
	step := schedule.Step{Progress: r.actors.running.draws, Op: op, Width: n}
	return r.takeDrawStep(&step, suggested, describe)
}

// takeDrawStep completes and logs a step that so far only says what is to be drawn. It returns the
// number that the picker chose.
func (r *Run) takeDrawStep(step *schedule.Step, suggested uint64, describe func(uint64) string) uint64 {
	r.askForDraw(r.actors.running, step, suggested)
	if r.storyIsOpen() {
		r.narration.drew(step, describe(step.Choice))
	}
	r.logStep(step)
	return step.Choice
}

// askForDraw completes a step in which the given actor draws, with the number that the picker chose.
func (r *Run) askForDraw(a *actor, step *schedule.Step, suggested uint64) {
	step.IsDraw = true
	step.ActorIndex = a.index
	step.ActorID = a.id
	step.Time = r.now
	if step.Width > strategy.MaxEnumerated {
		r.steering.incomplete.WideDraw = true
	}
	step.Choice = r.askPicker(step.Width, suggested, func() uint64 {
		return r.plan.Picker.Draw(strategy.Draw{
			N:         step.Width,
			Suggested: suggested,
			Point:     step.Point(),
			ForDelay:  step.Op == schedule.OpDelay,
		})
	})
}

// askPicker returns a choice below width. Normally that is the result of ask, which calls the
// picker. If the picker panics, exits or chooses out of range, askPicker stops the run.
//
// Each deviation of an exploring picker may have wasted one step, by running a task that only
// polls. So one step is kept in reserve for each deviation. When only the reserve is left,
// askPicker stops asking and returns fairChoice: the default order for a pick, and the suggested
// number for a draw. If the run still reaches the limit, the scenario is to blame.
func (r *Run) askPicker(width, fairChoice uint64, ask func() uint64) (choice uint64) {
	stepsLeft := r.config.Settings.MaxSteps - r.log.len()
	reserve := r.steering.deviations
	if r.delays.offers > 0 {
		reserve *= 2 // A wasted pick may have come with the draw of a delay.
	}
	if r.plan.Explores() && stepsLeft <= reserve {
		if width > 1 {
			r.steering.incomplete.Unsteered = true
		}
		return fairChoice
	}

	returned := false
	defer func() {
		value := recover()
		switch {
		case value != nil:
			r.stopForPicker(fmt.Errorf("it panicked: %v\n%s", value, debug.Stack()))
		case !returned:
			r.stopForPicker(sched.ErrGoexit)
		case choice >= width:
			r.stopForPicker(fmt.Errorf("it chose %d, of %d choices counted from 0", int64(choice), width))
			choice = 0
		}
	}()
	choice = ask()
	returned = true
	return choice
}

func (r *Run) stopForPicker(err error) {
	r.stop(&search.Failure{Err: fmt.Errorf("fuzz: the strategy failed: %w", err), Unrepeatable: true})
}

// logStep adds a step to the log, unless the run was stopped while the step was being taken.
func (r *Run) logStep(step *schedule.Step) {
	if r.Stopped() {
		return
	}
	if step.Deviates() {
		r.steering.deviations++
	}
	added := r.log.add(step, r.actors.all)
	if !added {
		// The watchdog abandoned this run, but it has resumed. Stop it, so that its goroutines
		// exit.
		r.stop(&search.Failure{Err: search.ErrStalled})
	}
}
