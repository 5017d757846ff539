// Package unwind defines the error of a task that failed while it was being canceled.
package unwind

import "fmt"

// A Failure is the result of a task whose body was cleanly canceled, and whose cleanups or
// children then failed. It does not match the cancellation, because callers commonly ignore
// any error that does. The type lets timeout.Retry see that the attempt was canceled.
type Failure struct{ Err error }

func (f *Failure) Error() string { return fmt.Sprint(f.Err) }

// Unwrap returns the error of the cleanups or children.
func (f *Failure) Unwrap() error { return f.Err }
