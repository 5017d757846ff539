package sched

import (
	"fmt"
	"runtime/debug"

	"github.com/baton/baton/internal/stacks"
)

// A PanicError is a panic that the loop recovered. Its text gives the value and the line
// that panicked, and is the same from run to run; the rest is in Stack. Any goroutine
// may read it.
type PanicError struct {
	Value any
	Stack []byte
	site  string
}

// newPanicError must be called from the deferred function that recovered value.
func newPanicError(value any) *PanicError {
	return &PanicError{Value: value, Stack: debug.Stack(), site: stacks.Here()}
}

func (e *PanicError) Error() string {
	if e.site == "" {
		return fmt.Sprintf("panic: %v", e.Value)
	}
	return fmt.Sprintf("panic at %s: %v", e.site, e.Value)
}

// Unwrap returns the value, if it is an error.
func (e *PanicError) Unwrap() error {
	err, _ := e.Value.(error)
	return err
}

// protect calls fn, and returns its panic as an error.
func protect(fn func()) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = newPanicError(value)
		}
	}()
	fn()
	return nil
}
