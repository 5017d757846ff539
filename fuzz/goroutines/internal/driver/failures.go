package driver

import (
	"errors"
	"fmt"
	"slices"

	"github.com/baton/baton/fuzz/internal/runner"
	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/internal/gohooks"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

// This file has the ways in which a goroutine fails, or turns out to be one that cannot be searched.

// failure returns the error for a stop from which the goroutine cannot go on.
func (r *routine) failure() error {
	r.process.group.orderAfterGoroutines() // The error's text may come from the goroutine's memory.
	g := r.shared
	position := stacks.Here()
	switch g.Stop {
	case gohooks.StopPanic:
		r.narrateFailure("panics", position)
		return &panicError{panicked: &sched.PanicError{Value: g.Value, Stack: []byte(g.Text)}, position: position}
	case gohooks.StopFatal:
		r.narrateFailure("ends the program", position)
		return errors.New(g.Text + at(position))
	case gohooks.StopBaton:
		return r.unsupported("it makes a Baton loop or search of its own", position)
	default:
		return r.unsupported(g.Text, position)
	}
}

func (r *routine) narrateFailure(text, position string) {
	if run := r.process.group.run; run != nil {
		run.NarrateEvent(text, position)
		run.OmitFromStory(r.task)
	}
}

// checkOutsiders returns an error if the goroutine has met one that the search does not control.
// In a scenario, a wake-up from outside is taken to be a task's.
func (r *routine) checkOutsiders() error {
	switch g := r.shared; {
	case g.WokeOutsider:
		stack := slices.DeleteFunc(g.OutsiderStack[:], func(pc uintptr) bool { return pc == 0 })
		return r.unsupported("it wakes a goroutine from outside the search", stacks.UserLine(stack))
	case g.WokenByOutsider && r.process.config.Alone:
		return r.unsupported("it is woken by a goroutine from outside the search", stacks.Here())
	}
	return nil
}

func (r *routine) unsupported(reason, position string) error {
	return refuse(r.task, &UnsupportedError{Reason: reason, Position: position})
}

// refuse fails t's run with an error that is not the fault of the code under test, so that a
// scenario cannot pass by ignoring it. It returns that error.
func refuse(t *sched.Task, err error) error {
	if run := runner.Of(t); run != nil {
		run.Stop(search.Failure{Err: err, Unrepeatable: true})
	}
	return err
}

// An UnsupportedError says why some goroutines cannot be searched.
type UnsupportedError struct {
	Reason   string // a clause, such as "it starts a subprocess"
	Position string // the user's line, or "" if there is none
}

func (e *UnsupportedError) Error() string {
	return fmt.Sprintf("%v: %s%s", search.ErrUnsupported, e.Reason, at(e.Position))
}

// Unwrap returns [search.ErrUnsupported].
func (e *UnsupportedError) Unwrap() error { return search.ErrUnsupported }

// A panicError is the unrecovered panic of a goroutine. Its text is that of a task's panic.
type panicError struct {
	panicked *sched.PanicError
	position string
}

func (e *panicError) Error() string {
	return fmt.Sprintf("panic%s: %v", at(e.position), e.panicked.Value)
}

func (e *panicError) Unwrap() error { return e.panicked }

// at returns the words that add a position to a message.
func at(position string) string {
	if position == "" {
		return ""
	}
	return " at " + position
}
