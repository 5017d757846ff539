package stacks

import (
	"runtime"
	"strings"
	"sync"

	"github.com/baton/baton/internal/adopted"
)

// A callSite is what UserLine needs to know about one return address.
type callSite struct {
	userLine   string // "" unless the address is in the user's code
	endsSearch bool   // the address is in the user's code, or in a function given to StopAt
}

// callSites caches a callSite for each return address, since resolving one is slow.
var callSites sync.Map

// stopFunctions holds the names of the functions given to StopAt.
var stopFunctions = map[string]bool{}

// StopAt makes UserLine ignore the callers of the function at entry. It is for a function that does
// unrelated work on the stack of whichever task is running, so that the work is not attributed to
// that task's code. It may be called only while packages are being initialized.
func StopAt(entry uintptr) { stopFunctions[outermostFrame(entry).Function] = true }

// UserLine returns the innermost position in the user's code, or "" if there is none.
func UserLine(pcs []uintptr) string {
	// runtime.Callers gives an inlined frame an address of its own, so each address is one frame.
	for _, pc := range pcs {
		cached, ok := callSites.Load(pc)
		if !ok {
			cached = resolveCallSite(pc)
			callSites.Store(pc, cached)
		}
		if site := cached.(callSite); site.endsSearch {
			return site.userLine
		}
	}
	return ""
}

func resolveCallSite(pc uintptr) callSite {
	frame, _ := runtime.CallersFrames([]uintptr{pc}).Next()
	if frame.Function != "" && IsUser(frame) {
		return callSite{userLine: Position(frame.File, frame.Line), endsSearch: true}
	}
	return callSite{endsSearch: stopFunctions[frame.Function]}
}

// Here returns the innermost position in the user's code on its caller's stack.
func Here() string {
	// The user's code is usually near the top, so the innermost frames are tried first.
	var innermost [16]uintptr
	n := runtime.Callers(2, innermost[:])
	line := UserLine(innermost[:n])
	sawWholeStack := n < len(innermost)
	if line != "" || sawWholeStack && adopted.Stack() == nil {
		return line
	}
	return UserLine(Callers())
}

// UserCalls returns every position in the user's code on its caller's stack, as one string.
func UserCalls() string {
	var calls strings.Builder
	for frame := range Frames(Callers()) {
		if IsUser(frame) {
			calls.WriteString(Position(frame.File, frame.Line) + " ")
		}
	}
	return calls.String()
}
