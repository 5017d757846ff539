package stacks

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
)

// A MethodSet is a set of methods of the pointer type *T, which can be looked for on a stack.
type MethodSet[T any] struct{ entries []uintptr }

// NewMethodSet returns the set of the methods at entries.
func NewMethodSet[T any](entries ...uintptr) MethodSet[T] { return MethodSet[T]{entries} }

// OnStack reports whether the calling goroutine is inside one of the methods of receiver.
// It misses a call that is more than 50 frames from both ends of the stack, since the runtime
// does not print those.
func (m MethodSet[T]) OnStack(receiver *T) bool {
	// Only a printed stack shows receivers, but printing is slow, so the addresses are tried first.
	if !m.OnStackForAny() {
		return false
	}
	stack := string(debug.Stack())
	return slices.ContainsFunc(m.entries, func(entry uintptr) bool {
		call := "\n" + PrintedCall(entry, receiver)
		return strings.Contains(stack, call+")") || strings.Contains(stack, call+",")
	})
}

// OnStackForAny reports whether the calling goroutine is inside one of the methods, whatever the
// receiver.
func (m MethodSet[T]) OnStackForAny() bool { return slices.ContainsFunc(Callers(), m.contains) }

// contains reports whether returnAddress is inside one of the methods.
func (m MethodSet[T]) contains(returnAddress uintptr) bool {
	fn := runtime.FuncForPC(returnAddress - 1)
	return fn != nil && slices.Contains(m.entries, fn.Entry())
}

// PrintedCall returns the text with which a printed stack begins a call of the method at entry on
// receiver.
func PrintedCall[T any](entry uintptr, receiver *T) string {
	return fmt.Sprintf("%s(%p", outermostFrame(entry).Function, receiver)
}
