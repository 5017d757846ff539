package stacks

import (
	"path"
	"reflect"
	"runtime"
	"slices"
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
	inStandardLibrary := strings.HasPrefix(frame.File, standardRoot)
	if standardRoot == "" {
		inStandardLibrary = IsStandard(frame.Function)
	}
	inTestify := strings.HasPrefix(frame.Function, "github.com/stretchr/testify/")
	return !inStandardLibrary && !inTestify && !IsBatonOrRuntime(frame)
}

// standardDirs are the top-level directories of the standard library. A module's path need not
// have a dot, and with -trimpath a file's path does not show where it is from.
var standardDirs = strings.Fields(`archive arena bufio bytes cmp compress container context crypto
	database debug embed encoding errors expvar flag fmt go hash html image index internal io iter log
	maps math mime net os path plugin reflect regexp runtime simd slices sort strconv strings structs
	sync syscall testing text time unicode unique uuid vendor weak`)

// IsStandard reports whether the function with the given full name is in the standard library.
func IsStandard(function string) bool {
	function, _, _ = strings.Cut(function, "[") // Type arguments may have slashes.
	dir, _, hasSlash := strings.Cut(function, "/")
	if !hasSlash {
		dir, _, _ = strings.Cut(function, ".")
	}
	return slices.Contains(standardDirs, dir)
}
