package taskcode

import (
	"go/types"
	"slices"
	"strings"
)

// Baton's API is known from its signatures and these tables, not from its source, so
// that a change to its insides changes no report.
var (
	taskCheckpoints = set("Checkpoint", "Park", "Scope", "Sleep", "Yield")

	// Any other function that takes a task and gives an error is a checkpoint.
	notCheckpoints = set("baton/host/background.New", "baton/host/executor.Port.TrySubmit",
		"baton/fuzz/simnet.New", "baton/fuzz/simnet.Real")

	spawners = set("baton/sched.Task.Go", "baton/sched.Spawn", "baton/sched.Loop.Go",
		"baton/fuzz/simnet.World.Start", "baton/fuzz/simnet.Host.Restart", "baton/host/background.Table.Spawn",
		"baton/host/keyed.Assign", "baton/host/keyed.AssignAll", "baton/host/keyed.Start", "baton/host/keyed.Stream")

	// These suspend whichever task is running.
	streamTypes   = set("baton/fuzz/simnet.Conn", "baton/fuzz/simnet.File")
	streamMethods = set("Read", "ReadAt", "Write", "WriteAt")

	// What a function, or a field, does with a function that takes no task.
	knownRoles = map[string]Role{
		"baton/sched.Offload":              Offloaded,
		"baton/host/executor.Job.Work":     Offloaded,
		"baton/sched.Await":                Inline,
		"baton/sched.Handle.OnDone":        Callback,
		"baton/sched.Loop.AfterFunc":       Callback,
		"baton/sched.Loop.Post":            Callback,
		"baton/sched.Signal.OnFire":        Callback,
		"baton/sched.WaitList.OnLeave":     Callback,
		"baton/sched.Supervise":            Callback,
		"baton/sched.WithErrorHandler":     Callback,
		"baton/primitives.Future.OnDone":   Callback,
		"baton/fuzz.Sim.Invariant":         Callback,
		"baton/host/keyed.Start":           Callback,
		"baton/host/keyed.Config.OnChange": Callback,
		"baton/host/keyed.Config.OnEvent":  Callback,

		"context.AfterFunc":                      Goroutine,
		"time.AfterFunc":                         Goroutine,
		"sync.WaitGroup.Go":                      Goroutine,
		"golang.org/x/sync/errgroup.Group.Go":    Goroutine,
		"golang.org/x/sync/errgroup.Group.TryGo": Goroutine,
		"sync.Once.Do":                           Inline,
	}
	inlinePackages = set("baton/primitives", "bytes", "io/fs", "maps", "path/filepath", "slices", "sort", "strings")

	exitingFunctions = set("os.Exit", "runtime.Goexit")
	exitingPrefixes  = []string{"Fatal", "FailNow", "Panic", "Skip"}
)

// knownSummary describes a function whose source is not read.
func knownSummary(fn *types.Func) *summary {
	s := &summary{}
	key := Key(fn)
	switch {
	case spawners[key]:
		s.Acts = Spawn
	case InLibrary(fn) && isCheckpoint(fn):
		s.Acts = Suspend | Cancelable
	case exits(fn):
		s.Acts = Exit
	}
	for _, operand := range operandsOf(fn.Signature()) {
		slot := slot{Roles: knownRole(fn, operand.Type())}
		if IsTask(operand.Type()) {
			slot.Acts = s.Acts & (Suspend | Spawn)
		}
		s.Slots = append(s.Slots, slot)
	}
	return s
}

func isCheckpoint(fn *types.Func) bool {
	sig := fn.Signature()
	if sig.Recv() != nil && IsTask(sig.Recv().Type()) {
		return taskCheckpoints[fn.Name()]
	}
	last := LastResult(sig)
	return takesTask(sig) && (IsError(last) || YieldsErrors(last)) && !notCheckpoints[Key(fn)]
}

func exits(fn *types.Func) bool {
	return exitingFunctions[Key(fn)] || PathOf(fn) == "github.com/stretchr/testify/require" ||
		slices.ContainsFunc(exitingPrefixes, func(prefix string) bool { return strings.HasPrefix(fn.Name(), prefix) })
}

func knownRole(fn *types.Func, param types.Type) Role {
	if slice, ok := param.(*types.Slice); ok {
		param = slice.Elem()
	}
	if sig, ok := param.Underlying().(*types.Signature); ok && InLibrary(fn) && takesTask(sig) {
		return TaskBody
	}
	if role, ok := knownRoles[Key(fn)]; ok {
		return role
	}
	if inlinePackages[PathOf(fn)] {
		return Inline
	}
	return Unknown
}

func takesTask(sig *types.Signature) bool {
	for param := range sig.Params().Variables() {
		if IsTask(param.Type()) {
			return true
		}
	}
	return false
}

// operandsOf returns the receiver, if there is one, and the parameters.
func operandsOf(sig *types.Signature) []*types.Var {
	var operands []*types.Var
	if sig.Recv() != nil {
		operands = append(operands, sig.Recv())
	}
	return slices.AppendSeq(operands, sig.Params().Variables())
}
