package stacks

import (
	"iter"
	"runtime"
	"strings"
)

// maxDumpSize limits the bytes read for the stacks of all goroutines.
const maxDumpSize = 256 << 20

// Busy returns the printed stacks of the goroutines that are in a task, a callback or an offloaded
// function, and have not suspended. It stops the world, so it is for a loop that has stalled.
func Busy() []string { return matchingStacks(isBusy) }

// WithCall returns the printed stacks that have a line starting with call, or "" if none has.
// Like Busy, it stops the world.
func WithCall(call string) string {
	hasCall := func(stack string) bool { return strings.Contains(stack, "\n"+call) }
	return strings.Join(matchingStacks(hasCall), "\n\n")
}

// matchingStacks returns the printed stack of each goroutine for which match is true.
func matchingStacks(match func(stack string) bool) []string {
	var stacks []string
	for stack := range strings.SplitSeq(strings.TrimSpace(dumpAll()), "\n\n") {
		if match(stack) {
			stacks = append(stacks, strings.Clone(stack)) // A substring would keep the dump alive.
		}
	}
	return stacks
}

// dumpAll returns the printed stacks of all goroutines, cut off at maxDumpSize.
func dumpAll() string {
	for size := 1 << 20; ; size *= 4 {
		dump := make([]byte, size)
		n := runtime.Stack(dump, true)
		if n < size || size >= maxDumpSize {
			return string(dump[:n])
		}
	}
}

// printedFrames yields each call in a printed stack, along with its two lines of text. A frame has
// only a File and a Function, and the Function includes the printed arguments.
func printedFrames(stack string) iter.Seq2[runtime.Frame, string] {
	return func(yield func(runtime.Frame, string) bool) {
		// The first line names the goroutine. Each call is then followed by "\tfile:line".
		lines := strings.Split(stack, "\n")
		for i := 1; i+1 < len(lines); i++ {
			call, location := lines[i], lines[i+1]
			if strings.HasPrefix(call, "created by ") {
				return
			}
			position, isCall := strings.CutPrefix(location, "\t")
			if !isCall {
				continue
			}
			fileEnd := max(strings.LastIndexByte(position, ':'), 0)
			frame := runtime.Frame{Function: call, File: position[:fileEnd]}
			if !yield(frame, call+"\n"+location+"\n") {
				return
			}
		}
	}
}

// resumedMark is in the first line of the stack of an adopted goroutine that its task is waiting
// for. Package gohooks prints it.
const resumedMark = "resumed by Baton"

// isBusy reports whether a printed stack is running code that package sched has called. It reads
// from the innermost frame outward. A suspended task reaches package coro before any such code.
func isBusy(stack string) bool {
	if header, _, _ := strings.Cut(stack, "\n"); strings.Contains(header, resumedMark) {
		return true
	}
	sawCalledCode := false
	for frame := range printedFrames(stack) {
		switch {
		case !IsBatonOrRuntime(frame):
			sawCalledCode = true
		case sawCalledCode && strings.HasPrefix(frame.Function, modulePath+"sched."):
			return true
		case !sawCalledCode && strings.HasPrefix(frame.Function, modulePath+"coro."):
			return false
		}
	}
	return false
}

// DropBatonAndRuntime returns the calls in a printed stack that are not Baton's or the runtime's.
func DropBatonAndRuntime(stack string) string {
	var kept strings.Builder
	for frame, lines := range printedFrames(stack) {
		reportsPanic := strings.HasPrefix(lines, "runtime/debug.") || strings.HasPrefix(lines, "panic(")
		if !IsBatonOrRuntime(frame) && !reportsPanic {
			kept.WriteString(lines)
		}
	}
	return kept.String()
}

// offloadStarter is the name of the function given to SetOffloadStarter.
var offloadStarter string

// SetOffloadStarter records, for IsOffload, that the function at entry starts the goroutines of
// offloaded functions. It may be called only while packages are being initialized.
func SetOffloadStarter(entry uintptr) { offloadStarter = outermostFrame(entry).Function }

// IsOffload reports whether a printed stack is that of an offloaded function.
func IsOffload(stack string) bool {
	return strings.Contains(stack, "\ncreated by "+offloadStarter+" ")
}
