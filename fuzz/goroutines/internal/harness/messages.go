package harness

import (
	"github.com/baton/baton/fuzz/internal/replay"
	"github.com/baton/baton/fuzz/internal/schedule"
	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/fuzz/internal/strategy"
)

// This file has what a parent and a child send each other, with package gob. The parent sends a job.
// The child then sends messages, and the parent answers each question that has a choice with a number.

// A job is what a child is to do when it reaches its target. At most one of Search and Run is set.
// If neither is, the child runs the target as usual, and says whether it has failed.
type job struct {
	Target  key
	Rules   rules
	Search  *request
	Run     *runJob
	RaceLog string // the race detector's log_path

	// HasFixtures says that the parent has made files in the package's directory; see fixtures.go.
	HasFixtures bool

	// Earlier says what the parent did with the subjects that it has dealt with, so that the child
	// comes to the target in the same way.
	Earlier map[key]treatment
}

// A treatment is how a process runs a subject that it is not searching.
type treatment int

const (
	asUsual    treatment = iota + 1 // as go test would
	controlled                      // once, in virtual time and in the default order
	notAtAll                        // because it has failed
)

// A runJob asks for one run, whose picker stays in the parent.
type runJob struct {
	// These are from the plan. Every run keeps its record.
	Version             replay.Version
	ExpectedDelayOffers int
	Narrate             bool
	ExpectedSteps       int

	Explores    bool
	Seed        uint64 // for the plan's generator, if it explores
	WantsActors bool   // Each question must have the states of the actors.
}

// A message has one of its fields set.
type message struct {
	Reached  bool      // The child has come to its target.
	Progress *progress // The child sends this every second from then on.
	Question *question

	// One of these is the last.
	Explored *exploration
	Ran      *ranMessage
	Finished *finished
}

type progress struct {
	Runs int // how many runs the child's search has made
}

// finished says that the target has run as usual.
type finished struct {
	Failed bool
}

// A question asks the parent's picker for a pick or, if there are no candidates, for a draw.
type question struct {
	Candidates []strategy.Candidate
	Draw       strategy.Draw
	Actors     actorStates
}

// hasChoice reports whether the child needs an answer. The picker must see every question, but
// waiting for it takes far longer than a step.
func (q *question) hasChoice() bool { return len(q.Candidates) != 1 }

type ranMessage struct {
	Result search.Result
	Facts  facts
}

// actorStates are the states of a run's actors, by index, at one step.
type actorStates []actorState

type actorState struct {
	Point schedule.Point
	Ended bool
}

// Point and Ended implement [strategy.ActorStates].
func (s *actorStates) Point(index int) schedule.Point { return (*s)[index].Point }
func (s *actorStates) Ended(index int) bool           { return (*s)[index].Ended }
