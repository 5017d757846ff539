package gohooks

import (
	"runtime"
	"slices"
	"strings"

	"github.com/baton/baton/internal/stacks"
)

// wrappers begin the names of the standard functions that make an operation on behalf of their
// caller.
var wrappers = []string{
	"runtime.chan", "runtime.select", "runtime.mapIter", "runtime.mapiter", "runtime.goexit",
	"runtime.deferreturn", "runtime.gopanic", "runtime.Goexit",
	"reflect.chan", "reflect.rselect", "reflect.Select", "reflect.Value.", "reflect.mapIter", "reflect.(*MapIter)",
	"sync.(*WaitGroup).Done", "sync.(*WaitGroup).Go", "sync.(*rlocker)", "sync.Once",
	"maps.", "slices.", "iter.Pull", "runtime.corostart",
	"sync/atomic.", "time.(*Timer)", "time.(*Ticker)", "context.(*cancelCtx).Err",
}

// hidden begin the names of the functions whose operations no caller can tell from one step.
var hidden = []string{
	"sync/atomic.(*Value)", // Each of these has a hook of its own.
	"context.(*cancelCtx).Done", "context.(*cancelCtx).propagateCancel", "context.removeChild", "context.WithDeadline",
	"context.(*cancelCtx).batonSorted",
}

// searchedPackages are the standard packages, each with those below it, whose operations are
// scheduling points. The others mostly guard caches, which only a process's first run would fill.
var searchedPackages = []string{"context", "database/sql", "io", "net"}

// classify implements [Hooks.Classify].
func classify(function, file string) Origin {
	hasPrefix := func(prefix string) bool { return strings.HasPrefix(function, prefix) }
	inPackage := func(pkg string) bool { return hasPrefix(pkg+".") || hasPrefix(pkg+"/") }
	switch {
	case slices.ContainsFunc(hidden, hasPrefix):
		return OriginHidden
	case slices.ContainsFunc(wrappers, hasPrefix):
		return OriginWrapper
	case hasPrefix("runtime."):
		return OriginRuntime
	case slices.ContainsFunc(searchedPackages, inPackage):
		return OriginStandard
	case stacks.IsStandard(function):
		return OriginHidden
	case stacks.IsBatonOrRuntime(runtime.Frame{Function: function, File: file}):
		return OriginBaton
	}
	return OriginUser
}
