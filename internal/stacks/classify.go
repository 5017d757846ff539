package stacks

import (
	"path"
	"reflect"
	"runtime"
	"strings"
)

// These paths are derived, not written out, so that they stay right in a fork or a vendored copy.
var (
	// modulePath is the module's import path with a final slash, and packageDir is the rest of
	// this package's import path.
	modulePath, packageDir = splitImportPath(reflect.TypeFor[callSite]().PkgPath())

	// moduleRoot and standardRoot are where the source of this module and of the standard library
	// was at build time. With -trimpath, standardRoot is "".
	moduleRoot   = sourceRoot(EntryOf(Position), packageDir)
	standardRoot = sourceRoot(EntryOf(strings.Repeat), "strings")
)

// splitImportPath cuts the import path of an internal package where the module's path ends.
func splitImportPath(importPath string) (module, dir string) {
	cut := strings.LastIndex(importPath, "/internal/") + 1
	return importPath[:cut], importPath[cut:]
}

// sourceRoot returns what precedes dir in the path of the file that declares the function at entry.
func sourceRoot(entry uintptr, dir string) string {
	fileDir, _ := path.Split(FunctionFrame(entry).File)
	return strings.TrimSuffix(fileDir, dir+"/")
}

// IsBatonOrRuntime reports whether the frame belongs to Baton or to the runtime. Baton's own tests,
// examples and benchmarks count as the user's code.
func IsBatonOrRuntime(frame runtime.Frame) bool {
	// Baton's frames are recognized by file, because an inlined iterator is named after its caller.
	if file, inModule := strings.CutPrefix(frame.File, moduleRoot); inModule {
		return !strings.HasSuffix(file, "_test.go") &&
			!strings.HasPrefix(file, "examples/") &&
			!strings.HasPrefix(file, "benchmarks/")
	}
	return strings.HasPrefix(frame.Function, "runtime.") || strings.HasPrefix(frame.Function, "iter.")
}

// IsUser reports whether the frame is one that a report should point to. That excludes the frames
// of IsBatonOrRuntime, the standard library and testify.
func IsUser(frame runtime.Frame) bool {
	inStandardLibrary := standardRoot != "" && strings.HasPrefix(frame.File, standardRoot)
	inTestify := strings.HasPrefix(frame.Function, "github.com/stretchr/testify/")
	return !inStandardLibrary && !inTestify && !IsBatonOrRuntime(frame)
}
