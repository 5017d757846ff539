package executor

import (
	"fmt"

	"github.com/baton/baton/sched"
)

// A Message is a completion as a [Port] publishes it. It is plain data that any goroutine may use.
type Message[T any] struct {
	Completion[T]
	Causation Causation
}

// A Causation identifies one message among all the messages of a loop, so that work that the
// message causes can refer back to it. Port identifies the port, and Number counts that port's
// messages from 1. A Causation is plain data that any goroutine may use.
type Causation struct{ Port, Number uint64 }

// String returns the two numbers separated by a period.
func (c Causation) String() string { return fmt.Sprintf("%d.%d", c.Port, c.Number) }

// correlationKey is the key of the task value that holds a correlation ID.
type correlationKey struct{}

// Correlated returns an option that gives a task a correlation ID. The task's descendants inherit
// the ID, and so do the jobs that any of them submit through a [Port].
func Correlated(id string) sched.Option { return sched.Value(correlationKey{}, id) }
