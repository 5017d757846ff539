package executor

import (
	"errors"
	"fmt"
)

// These errors may be wrapped, so test for them with [errors.Is].
var (
	// ErrFull means that a job was refused because the executor had no room for it.
	ErrFull = errors.New("executor: the queue is full")
	// ErrCapacityExceeded is the form of ErrFull that the [FailFast] policy returns.
	ErrCapacityExceeded = fmt.Errorf("%w: capacity exceeded", ErrFull)
	// ErrClosed means that a job was refused because shutdown had begun.
	ErrClosed = errors.New("executor: shut down")
	// ErrCanceled is the error that [Job.Done] receives for a job that never ran.
	ErrCanceled = errors.New("executor: the job was canceled before it started")
	// ErrDropped is the form of ErrCanceled for a job that was dropped to make room for a new one.
	ErrDropped = fmt.Errorf("%w, to make room", ErrCanceled)
)
