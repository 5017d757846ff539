package stacks

import (
	"reflect"
	"runtime"
	"strings"
	"sync"
)

// EntryOf returns the entry address of a function. A task keeps only this address, because the
// function's name and position are slow to look up and rarely needed.
func EntryOf[F any](fn F) uintptr { return reflect.ValueOf(fn).Pointer() }

// methodValueSuffix ends the name of the wrapper that the compiler makes for a method value.
const methodValueSuffix = "-fm"

// functionNames caches the results of FunctionName, by entry.
var functionNames sync.Map

// FunctionName returns the name of the function at entry, such as "main.fetch".
func FunctionName(entry uintptr) string {
	if name, ok := functionNames.Load(entry); ok {
		return name.(string)
	}
	name := strings.TrimSuffix(outermostFrame(entry).Function, methodValueSuffix)
	name = name[strings.LastIndexByte(name, '/')+1:]
	functionNames.Store(entry, name)
	return name
}

// FunctionFrame returns where the function at entry is declared.
func FunctionFrame(entry uintptr) runtime.Frame {
	frame := outermostFrame(entry)
	if method, ok := strings.CutSuffix(frame.Function, methodValueSuffix); ok {
		frame = methodFrame(entry, method)
	}
	return frame
}

// outermostFrame returns the frame of the function at entry, not of one inlined at its start.
func outermostFrame(entry uintptr) (outermost runtime.Frame) {
	// The runtime expects a return address, and subtracts 1 from it. It also expands inlined calls
	// only at an address that is not the last, so a zero follows.
	for frame := range Frames([]uintptr{entry + 1, 0}) {
		outermost = frame
	}
	return outermost
}

// methodFrames caches the results of methodFrame, by the entry of the wrapper.
var methodFrames sync.Map

// methodFrame finds the method behind a method value, whose wrapper has no source
// position. The runtime cannot look a function up by name, so this walks back
// through the program's machine code, where a method comes before its wrappers.
func methodFrame(wrapper uintptr, method string) runtime.Frame {
	if frame, ok := methodFrames.Load(wrapper); ok {
		return frame.(runtime.Frame)
	}
	found := inlinedFrame(wrapper, method)
	for fn := runtime.FuncForPC(wrapper - 1); fn != nil; fn = runtime.FuncForPC(fn.Entry() - 1) {
		if frame := outermostFrame(fn.Entry()); frame.Function == method {
			found = frame
			break
		}
	}
	methodFrames.Store(wrapper, found)
	return found
}

// inlinedFrame finds a line of a method that was inlined into its wrapper. It returns the zero
// frame if the method was not inlined there.
func inlinedFrame(wrapper uintptr, method string) (found runtime.Frame) {
	for pc := wrapper; ; pc++ {
		fn := runtime.FuncForPC(pc)
		if fn == nil || fn.Entry() != wrapper {
			return found
		}
		if fn.Name() == method {
			found.File, found.Line = fn.FileLine(pc)
			return found
		}
	}
}
