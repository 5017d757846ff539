// Package schedule describes what happened in one run of a scenario, as plain data. The other
// packages under fuzz/internal all use its terms.
//
// An [Actor] is something that can run: a task, a callback or a deadline. A [Step] is one choice
// in a run: which actor goes next, or which number a draw returns. Choice 0 is always the
// default, which is what the scheduler would do by itself. A [Deviation] is a step with any other
// choice. A deterministic scenario does the same whenever it gets the same choices, so the
// deviations alone are enough to make a run again.
//
// An actor has two numbers. Its index counts the actors of one run in order of appearance, and
// serves to index slices. Its ID is derived from its place in the task tree, and so is the same
// in every run.
//
// A world is a simulated environment that runs inside the scenario, such as a network of package
// simnet. It makes draws too, and a fault is such a draw that is not 0: a lost packet, for example.
package schedule

import "time"

// RootIndex is the index of the actor that stands for the loop itself. Whatever a callback does,
// such as a draw, is attributed to that actor.
const RootIndex = 0

// OpDelay is the operation of a draw that decides whether a task is slow, which it is if the draw
// is 1. Stored tokens depend on it.
const OpDelay = "Delay"

// An Actor holds what is needed to name an actor after its run has ended.
type Actor struct {
	// PseudoOp is empty for a task. An actor that is not a task, such as a callback or a deadline,
	// is a pseudo-actor, and PseudoOp is the one operation that it makes.
	PseudoOp string

	// The other fields describe the task, or the task that a deadline would cancel.
	TaskID   uint64 // 0 for the root task, or if there is no task
	TaskName string // empty if there is no task
	Host     string // the simulated host that the task runs on, if any
}

// A Point is a place in one actor's life. A step's number changes when the order before it
// changes, but a Point keeps its meaning.
type Point struct {
	ID       uint64 // the actor's ID, or a draw's Step.Key
	Progress uint32 // see Step.Progress
}

// A Step is one choice in a run. It holds no reference to the run.
type Step struct {
	ActorIndex int    // the actor that went next, or that drew
	ActorID    uint64 // the same actor's ID

	// Progress says how far the actor had come through its operations. For a draw it is instead
	// the number of draws that the actor had made, including this one.
	Progress uint32

	IsDraw  bool // whether the step drew a number, rather than picked an actor
	Resumes bool // whether the actor returned from Op, rather than began it

	// Key identifies a simulated world's draw, whichever actor makes it, or the draw of a delay.
	// It is 0 for other steps.
	Key uint64

	Op     string        // the actor's operation, or the kind of draw
	Object int           // the number of the first object that Op touches, or 0
	Width  uint64        // the number of choices that there were
	Choice uint64        // the choice that was made, below Width
	Time   time.Duration // the virtual time since the run began

	// PassedOver is the point of the actor that would have gone by default. It is set only in a
	// deviation that is not a draw, and in the draw of a delay, where it is the slow actor's.
	PassedOver Point

	// Position is the actor's "file:line" in the user's code. It is set only in a narrated run.
	Position string
}

// Deviates reports whether the step departs from the default.
func (s *Step) Deviates() bool { return s.Choice != 0 }

// IsDelay reports whether the step made a task slow.
func (s *Step) IsDelay() bool { return s.IsDraw && s.Op == OpDelay && s.Deviates() }

// IsFaultDraw reports whether the step decided on a fault in a simulated world, or on a delay.
// The scenario did not ask for such a draw, and nothing happens if it is 0.
func (s *Step) IsFaultDraw() bool { return s.Key != 0 }

// Point returns the point at which the step was taken.
func (s *Step) Point() Point {
	if s.IsFaultDraw() {
		return Point{ID: s.Key}
	}
	return Point{ID: s.ActorID, Progress: s.Progress}
}

// A Deviation is a step whose choice is not the default.
type Deviation struct {
	Step   int // the step's index in its run
	Choice uint64
}
