// Package adopted lets the library serve the ordinary goroutines that package fuzz/goroutines runs
// as tasks, without depending on that package or on Go's insides.
//
// Each adopted goroutine has a task, which resumes it and waits. Only that task may touch what
// belongs to the loop, since the race detector sees no order between the goroutine and the loop.
package adopted

import "time"

// A Runtime is what package fuzz/goroutines provides.
type Runtime struct {
	IsCaller func() bool      // see [IsCaller]
	Do       func(fn func())  // see [Do]
	Stack    func() []uintptr // see [Stack]
	Loop     func() Loop      // returns the loop of the calling goroutine, which must be adopted
}

// A Loop is a *sched.Loop, which this package cannot name because sched imports it.
type Loop interface{ Now() time.Time }

var installed Runtime

// Install makes the other functions work. It may be called only while packages are being
// initialized. Without it, no goroutine is adopted.
func Install(r Runtime) { installed = r }

// IsCaller reports whether the calling goroutine is adopted.
func IsCaller() bool { return installed.IsCaller != nil && installed.IsCaller() }

// IsCallerOn reports whether the calling goroutine is adopted, and has its task on the given loop.
func IsCallerOn(loop Loop) bool { return IsCaller() && installed.Loop() == loop }

// Do has the task of the calling goroutine, which must be adopted, call fn. No other task runs
// meanwhile, unless fn suspends.
func Do(fn func()) { installed.Do(fn) }

// Value is [Do] for a function that returns a value.
func Value[T any](fn func() T) T {
	var value T
	Do(func() { value = fn() })
	return value
}

// Stack returns the stack of the adopted goroutine whose task is the caller, in the form of
// runtime.Callers. It returns nil for any other caller.
func Stack() []uintptr {
	if installed.Stack == nil {
		return nil
	}
	return installed.Stack()
}
