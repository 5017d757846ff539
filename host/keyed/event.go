package keyed

import (
	"slices"
	"time"
)

// An Event reports one step in a job's life. Each job has an [EventStart], possibly an
// [EventCancel], and then exactly one of [EventStop], [EventException] and [EventDiscard]. An Event
// is plain data that any goroutine may use.
type Event struct {
	Kind EventKind

	StoreID string   // the store's [Config.ID]
	Path    string   // the path of the store's owner
	Names   []string // the names of the job's keys, or the name given to Start
	Job     JobKind

	Elapsed time.Duration // the time since the job started, on the loop's clock
	Err     error         // the reason for a cancellation, or else the job's failure
}

// An EventKind says what an [Event] reports.
type EventKind int

const (
	// EventStart reports that a job was started.
	EventStart EventKind = iota
	// EventStop reports that a job returned a value or an error, which was delivered.
	EventStop
	// EventException reports that a job ended with an [*ExitError], which was delivered.
	EventException
	// EventCancel reports that a job was canceled by name, through its [Result], or by [Reset].
	EventCancel
	// EventDiscard reports that a job ended with nowhere left to deliver its result.
	EventDiscard
)

// String returns "start", "stop", "exception", "cancel" or "lazy_discard".
func (k EventKind) String() string {
	return enumName(k, "start", "stop", "exception", "cancel", "lazy_discard")
}

// A JobKind says which call started a job.
type JobKind int

const (
	// JobAssign is a job started by [Assign] or [AssignAll].
	JobAssign JobKind = iota
	// JobStart is a job started by [Start].
	JobStart
	// JobStream is a job started by [Stream].
	JobStream
)

// String returns "assign", "start" or "stream".
func (k JobKind) String() string { return enumName(k, "assign", "start", "stream") }

// emit queues a call of OnEvent, if the store has one, for an event of this job.
func (j *job) emit(kind EventKind, err error) {
	s := j.store
	if s.config.OnEvent == nil {
		return
	}
	event := Event{
		Kind:    kind,
		StoreID: s.config.ID,
		Path:    s.owner.Path(),
		Names:   slices.Clone(j.names),
		Job:     j.kind,
		Elapsed: s.owner.Now().Sub(j.started),
		Err:     err,
	}
	s.queueCallback(func() { s.config.OnEvent(event) })
}
