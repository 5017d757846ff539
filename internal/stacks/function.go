package stacks

import (
	"reflect"
	"runtime"
	"strings"
	"sync"
)

// EntryOf returns the address of a function. That is all a task keeps of it;
// names and lines are looked up only when someone asks.
func EntryOf[F any](fn F) uintptr { return reflect.ValueOf(fn).Pointer() }

const methodValueSuffix = "-fm"

// FunctionName returns the name of the function at entry, such as "main.fetch".
func FunctionName(entry uintptr) string {
	if name, ok := names.Load(entry); ok {
		return name.(string)
	}
	name := strings.TrimSuffix(outermostFrame(entry).Function, methodValueSuffix)
	name = name[strings.LastIndexByte(name, '/')+1:]
	names.Store(entry, name)
	return name
}

var names sync.Map // by entry

// FunctionFrame returns where the function at entry is declared.
func FunctionFrame(entry uintptr) runtime.Frame {
	frame := outermostFrame(entry)
	if method, ok := strings.CutSuffix(frame.Function, methodValueSuffix); ok {
		frame = methodFrame(entry, method)
	}
	return frame
}

// outermostFrame describes the function at entry, not one inlined at its start.
func outermostFrame(entry uintptr) (outermost runtime.Frame) {
	for frame := range Frames([]uintptr{entry + 1, 0}) {
		outermost = frame
	}
	return outermost
}

var methodFrames sync.Map // by the entry of a method value's wrapper

// methodFrame finds the method behind a method value, whose wrapper has no source
// position. The runtime cannot look a function up by name, so this walks back
// through the program's text, where a method lies before its wrappers.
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

// inlinedFrame finds a line of a method that was inlined into its wrapper.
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
