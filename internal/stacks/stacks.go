// Package stacks reads call stacks, and distinguishes the user's code from Baton's own.
//
// It reads a stack in two forms. Return addresses, from [Callers], are cheap but describe only the
// calling goroutine. A printed stack, which is the text that a panic prints, is slow to get but is
// available for every goroutine, and shows the arguments of calls.
package stacks

import (
	"iter"
	"runtime"
	"strconv"

	"github.com/baton/baton/internal/adopted"
)

// Callers returns the return addresses of its caller's whole stack, innermost first. If the caller
// is the task of an adopted goroutine, that goroutine's stack follows, as though it had called.
func Callers() []uintptr {
	for size := 32; ; size *= 4 {
		pcs := make([]uintptr, size)
		n := runtime.Callers(2, pcs)
		if n < size {
			return append(pcs[:n], adopted.Stack()...)
		}
	}
}

// Frames yields the frames at pcs, innermost first. It skips addresses that are in no function.
func Frames(pcs []uintptr) iter.Seq[runtime.Frame] {
	return func(yield func(runtime.Frame) bool) {
		frames := runtime.CallersFrames(pcs)
		for {
			frame, more := frames.Next()
			if frame.Function != "" && !yield(frame) {
				return
			}
			if !more {
				return
			}
		}
	}
}

// Position returns "file:line", or "" if there is no file.
func Position(file string, line int) string {
	if file == "" {
		return ""
	}
	return file + ":" + strconv.Itoa(line)
}
