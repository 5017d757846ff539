package stacks

import (
	"iter"
	"runtime"
	"strings"
)

// maxDump bounds the text of all goroutines' stacks.
const maxDump = 256 << 20

// Busy returns the stacks, as a panic prints them, of the goroutines that are in
// a task, a callback or an offloaded function, and have not suspended. It stops
// the world, so it is for a loop that has stalled.
func Busy() []string { return goroutines(isBusy) }

// WithCall returns the stack of a goroutine that has a line starting with call, or "".
// It too stops the world.
func WithCall(call string) string {
	return strings.Join(goroutines(func(stack string) bool { return strings.Contains(stack, "\n"+call) }), "\n\n")
}

func goroutines(wanted func(stack string) bool) (stacks []string) {
	var dump []byte
	for size := 1 << 20; ; size *= 4 {
		dump = make([]byte, size)
		if dump = dump[:runtime.Stack(dump, true)]; len(dump) < size || size >= maxDump {
			break
		}
	}
	for stack := range strings.SplitSeq(strings.TrimSpace(string(dump)), "\n\n") {
		if wanted(stack) {
			stacks = append(stacks, strings.Clone(stack))
		}
	}
	return stacks
}

// printedFrames yields the calls in a stack as a panic prints it, each with its two lines.
func printedFrames(stack string) iter.Seq2[runtime.Frame, string] {
	return func(yield func(runtime.Frame, string) bool) {
		lines := strings.Split(stack, "\n")
		for i := 1; i+1 < len(lines) && !strings.HasPrefix(lines[i], "created by "); i++ {
			file, isFrame := strings.CutPrefix(lines[i+1], "\t")
			frame := runtime.Frame{Function: lines[i], File: file[:max(strings.LastIndexByte(file, ':'), 0)]}
			if isFrame && !yield(frame, lines[i]+"\n"+lines[i+1]+"\n") {
				return
			}
		}
	}
}

// isBusy looks, from the innermost frame out, for code that sched has called.
func isBusy(stack string) bool {
	called := false
	for frame := range printedFrames(stack) {
		switch {
		case !IsMachinery(frame):
			called = true
		case called && strings.HasPrefix(frame.Function, modulePath+"sched."):
			return true
		case !called && strings.HasPrefix(frame.Function, modulePath+"coro."):
			return false
		}
	}
	return false
}

// WithoutMachinery returns the calls in a printed stack that are not Baton's or the runtime's.
func WithoutMachinery(stack string) string {
	var kept strings.Builder
	for frame, lines := range printedFrames(stack) {
		if !IsMachinery(frame) && !strings.HasPrefix(lines, "runtime/debug.") && !strings.HasPrefix(lines, "panic(") {
			kept.WriteString(lines)
		}
	}
	return kept.String()
}

// offloadStarter is the name of the function given to SetOffloadStarter.
var offloadStarter string

// SetOffloadStarter tells IsOffload that the function at entry starts the goroutines of
// offloaded functions. It may be called only while packages are being initialized.
func SetOffloadStarter(entry uintptr) { offloadStarter = outermostFrame(entry).Function }

// IsOffload reports whether a printed stack is that of an offloaded function.
func IsOffload(stack string) bool {
	return strings.Contains(stack, "\ncreated by "+offloadStarter+" ")
}
