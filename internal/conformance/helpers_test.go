package conformance_test

import (
	"testing"
	"time"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

const (
	ms  = time.Millisecond
	sec = time.Second
)

type taskFunc = func(*sched.Task) error

// dropValue adapts a function with a result to one that returns only the error.
func dropValue[T any](fn func(*sched.Task) (T, error)) taskFunc {
	return func(task *sched.Task) error { return errorOf(fn(task)) }
}

// repeatUntilError returns a task that calls fn again and again, and returns its first error.
func repeatUntilError(fn taskFunc) taskFunc {
	return func(task *sched.Task) error {
		for {
			if err := fn(task); err != nil {
				return err
			}
		}
	}
}

// errorOf drops the value of a result, and returns its error.
func errorOf[T any](_ T, err error) error { return err }

// doNothing is a function for a case of Select.
func doNothing() error { return nil }

// A behavior is a named test case that runs as a main task.
type behavior struct {
	name  string
	check func(e *looptest.Env, task *sched.Task)
}

// checkBehaviors runs each behavior as a subtest, in virtual time on each engine.
func checkBehaviors(t *testing.T, behaviors []behavior) {
	for _, b := range behaviors {
		t.Run(b.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				b.check(e, task)
				return nil
			})
		})
	}
}
