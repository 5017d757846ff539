package runner

import (
	"github.com/baton/baton/fuzz/internal/schedule"
	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/internal/choices"
	"github.com/baton/baton/sched"
)

// This file has what package goroutines needs from a run, besides the methods behind fuzz.Sim.

// Of returns the run that t belongs to, or nil if t is not part of a scenario.
func Of(t *sched.Task) *Run {
	source, _ := t.Value(choices.Key{}).(worldSource)
	return source.run
}

// Stop fails the run and begins its teardown. It does nothing if the run is already stopped.
func (r *Run) Stop(failure search.Failure) { r.stop(&failure) }

// StopForHang stops the run for tasks that will never end. Two such failures are the same if they
// have the same site, and their tasks wait in the same places.
func (r *Run) StopForHang(site string, err error) {
	if r.Stopped() {
		return
	}
	hang := newHang(r.actors.liveTasks(), nil)
	r.stop(&search.Failure{Err: err, Signature: search.Signature{Site: site, Hang: hang}})
}

// SetObserver arranges for fn to see the events that every run sees, before any invariant is checked.
// It replaces an earlier observer, and nil removes that. The rules of sched.WithObserver apply.
func (r *Run) SetObserver(fn func(kind sched.EventKind, task *sched.Task)) { r.observer = fn }

// HasInvariants reports whether the scenario has declared an invariant.
func (r *Run) HasInvariants() bool { return len(r.checks.invariants) > 0 }

// NarrateGoroutine tells the story that t stands for a goroutine, and has yet to begin it.
func (r *Run) NarrateGoroutine(t *sched.Task) {
	if r.storyIsOpen() {
		r.narration.narrator.GoroutineCreated(r.actors.of(t).index)
	}
}

// NarrateEvent adds a line about the running task to the story.
func (r *Run) NarrateEvent(text, position string) {
	if r.storyIsOpen() {
		r.narration.narrator.Event(r.actors.running.index, text, position)
	}
}

// NarrateTimer tells the story that the running callback fires a timer that was set at position.
func (r *Run) NarrateTimer(position string) {
	if r.storyIsOpen() {
		r.narration.narrator.TimerFired(position)
		r.narration.mark(schedule.RootIndex, "a timer fires")
	}
}

// OmitFromStory leaves out what t does from now on, which is none of the user's code.
func (r *Run) OmitFromStory(t *sched.Task) {
	if r.storyIsOpen() {
		r.narration.narrator.Omit(r.actors.of(t).index)
	}
}
