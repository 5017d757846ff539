// Package adopted lets the library serve the ordinary goroutines that package fuzz/goroutines runs
// as tasks, without depending on that package or on Go's insides.
//
// Each adopted goroutine has a task, which resumes it and waits. Only that task may touch what
// belongs to the loop, since the race detector sees no order between the goroutine and the loop.
package adopted

// A Runtime is what package fuzz/goroutines provides.
type Runtime struct {
	IsCaller func() bool
	Call     func(fn func())
	Stack    func() []uintptr
}

var installed Runtime

// Install makes the other functions work. It may be called only while packages are being
// initialized. Without it, no goroutine is adopted.
func Install(r Runtime) { installed = r }

// IsCaller reports whether the calling goroutine is adopted.
func IsCaller() bool { return installed.IsCaller != nil && installed.IsCaller() }

// Do has the task of the calling goroutine, which must be adopted, call fn. No other task runs
// meanwhile, unless fn suspends.
func Do(fn func()) { installed.Call(fn) }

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
