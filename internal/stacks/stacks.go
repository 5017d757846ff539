// Package stacks reads call stacks, and tells the user's code from Baton's own.
package stacks

import (
	"iter"
	"path"
	"reflect"
	"runtime"
	"strconv"
	"strings"
	"sync"
)

// Frames yields the frames at pcs, innermost first.
func Frames(pcs []uintptr) iter.Seq[runtime.Frame] {
	return func(yield func(runtime.Frame) bool) {
		for all, more := runtime.CallersFrames(pcs), true; more; {
			var frame runtime.Frame
			if frame, more = all.Next(); frame.Function != "" && !yield(frame) {
				return
			}
		}
	}
}

// Callers returns the whole stack of its caller.
func Callers() []uintptr {
	for size := 32; ; size *= 4 {
		pcs := make([]uintptr, size)
		if n := runtime.Callers(2, pcs); n < size {
			return pcs[:n]
		}
	}
}

var (
	// This package's directory in the module, and what precedes that in its import path.
	modulePath, packageDir = splitImportPath(reflect.TypeFor[site]().PkgPath())

	// Where the source was at build time. With -trimpath, standardRoot is "".
	moduleRoot   = sourceRoot(EntryOf(Position), packageDir)
	standardRoot = sourceRoot(EntryOf(strings.Repeat), "strings")
)

// sourceRoot returns what precedes dir in the path of the file that declares the function at entry.
func sourceRoot(entry uintptr, dir string) string {
	fileDir, _ := path.Split(FunctionFrame(entry).File)
	return strings.TrimSuffix(fileDir, dir+"/")
}

// splitImportPath cuts the import path of an internal package where the module's path ends.
func splitImportPath(importPath string) (module, dir string) {
	cut := strings.LastIndex(importPath, "/internal/") + 1
	return importPath[:cut], importPath[cut:]
}

// IsMachinery reports whether the frame is Baton's or the runtime's. Baton's own
// tests, examples and benchmarks count as users.
func IsMachinery(frame runtime.Frame) bool {
	// By its file, since an iterator that is inlined is named after its caller.
	if file, ours := strings.CutPrefix(frame.File, moduleRoot); ours {
		return !strings.HasSuffix(file, "_test.go") &&
			!strings.HasPrefix(file, "examples/") && !strings.HasPrefix(file, "benchmarks/")
	}
	return strings.HasPrefix(frame.Function, "runtime.") || strings.HasPrefix(frame.Function, "iter.")
}

// IsUser reports whether the frame is one that a report should point to.
func IsUser(frame runtime.Frame) bool {
	standard := standardRoot != "" && strings.HasPrefix(frame.File, standardRoot)
	return !standard && !IsMachinery(frame) && !strings.HasPrefix(frame.Function, "github.com/stretchr/testify/")
}

// Position returns "file:line", or "" if there is no file.
func Position(file string, line int) string {
	if file == "" {
		return ""
	}
	return file + ":" + strconv.Itoa(line)
}

// A site is what a return address means for UserLine.
type site struct {
	line  string // if it is the user's
	stops bool
}

var sites sync.Map // by return address

// boundaries holds the names of the functions given to StopAt.
var boundaries = map[string]bool{}

// StopAt makes UserLine ignore the callers of the function at entry. It is for a function that
// does unrelated work on whichever stack is at hand, which the code beneath it did not cause.
// It may be called only while packages are being initialized.
func StopAt(entry uintptr) { boundaries[outermostFrame(entry).Function] = true }

// UserLine returns the innermost position in the user's code, or "" if there is none.
func UserLine(pcs []uintptr) string {
	// Callers gives inlined frames addresses of their own, so each is looked up alone.
	for _, pc := range pcs {
		known, ok := sites.Load(pc)
		if !ok {
			known = siteOf(pc)
			sites.Store(pc, known)
		}
		if s := known.(site); s.stops {
			return s.line
		}
	}
	return ""
}

func siteOf(pc uintptr) site {
	frame, _ := runtime.CallersFrames([]uintptr{pc}).Next()
	if frame.Function != "" && IsUser(frame) {
		return site{Position(frame.File, frame.Line), true}
	}
	return site{stops: boundaries[frame.Function]}
}

// Here returns the innermost position in the user's code on its caller's stack.
func Here() string {
	var near [16]uintptr
	n := runtime.Callers(2, near[:])
	if line := UserLine(near[:n]); line != "" || n < len(near) {
		return line
	}
	return UserLine(Callers())
}

// UserCalls returns every position in the user's code on its caller's stack, as one text.
func UserCalls() string {
	var calls strings.Builder
	for frame := range Frames(Callers()) {
		if IsUser(frame) {
			calls.WriteString(Position(frame.File, frame.Line) + " ")
		}
	}
	return calls.String()
}
