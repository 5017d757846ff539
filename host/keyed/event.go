package keyed

import (
	"slices"
	"time"
)

// An Event is a step in a job's life. Each job has an [EventStart], perhaps an
// [EventCancel], and then exactly one of the other three. It is plain data, for any
// goroutine.
type Event struct {
	Kind EventKind

	StoreID string   // [Config.ID]
	Path    string   // the owner's
	Names   []string // the job's keys, or the name given to Start
	Job     JobKind

	Elapsed time.Duration // since the job started, on the loop's clock
	Err     error         // the reason for a cancellation, or else the job's failure
}

// An EventKind says what an [Event] reports.
type EventKind int

const (
	// EventStart is a job being started.
	EventStart EventKind = iota
	// EventStop is the delivery of a value or an error that the job returned.
	EventStop
	// EventException is the delivery of an [*ExitError].
	EventException
	// EventCancel is a job being canceled, by name, by its result or by [Reset].
	EventCancel
	// EventDiscard is the end of a job that had nowhere left to deliver to.
	EventDiscard
)

// String returns "start", "stop", "exception", "cancel" or "lazy_discard".
func (k EventKind) String() string {
	return word(k, "start", "stop", "exception", "cancel", "lazy_discard")
}

// A JobKind says which call started a job.
type JobKind int

// [AssignAll] counts as [Assign].
const (
	JobAssign JobKind = iota
	JobStart
	JobStream
)

// String returns "assign", "start" or "stream".
func (k JobKind) String() string { return word(k, "assign", "start", "stream") }

func (j *job) emit(what EventKind, err error) {
	s := j.store
	if s.config.OnEvent == nil {
		return
	}
	event := Event{
		Kind: what, StoreID: s.config.ID, Path: s.owner.Path(), Names: slices.Clone(j.names), Job: j.kind,
		Elapsed: s.owner.Now().Sub(j.began), Err: err,
	}
	s.later(func() { s.config.OnEvent(event) })
}
