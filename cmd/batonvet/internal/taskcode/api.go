package taskcode

import (
	"go/types"
	"slices"
	"strings"
)

// This file describes the functions whose source is not analyzed. Baton's API is among them: it is
// known from its signatures and these tables, so that a change to its implementation cannot change
// a diagnostic. The tables name functions as [Key] does.
var (
	// taskCheckpoints lists the methods of Task that are checkpoints.
	taskCheckpoints = set("Checkpoint", "Park", "Scope", "Sleep", "Yield")

	// notCheckpoints lists the exceptions to the rule that a function of Baton's API is a
	// checkpoint if it takes a task and returns an error.
	notCheckpoints = set(
		"baton/fuzz/simnet.New",
		"baton/fuzz/simnet.Real",
		"baton/host/background.New",
		"baton/host/executor.Port.TrySubmit",
	)

	// spawners lists the functions that start a task.
	spawners = set(
		"baton/fuzz/simnet.Host.Restart",
		"baton/fuzz/simnet.World.Start",
		"baton/host/background.Table.Spawn",
		"baton/host/keyed.Assign",
		"baton/host/keyed.AssignAll",
		"baton/host/keyed.Start",
		"baton/host/keyed.Stream",
		"baton/sched.Loop.Go",
		"baton/sched.Spawn",
		"baton/sched.Task.Go",
	)

	// The streamMethods of the streamTypes take no task. They suspend whichever task is running.
	streamTypes   = set("baton/fuzz/simnet.Conn", "baton/fuzz/simnet.File")
	streamMethods = set("Read", "ReadAt", "Write", "WriteAt")

	// knownRoles gives the role of a function value that is passed to the named function, or
	// stored in the named field. It does not apply to task bodies passed to Baton's API.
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

	// inlinePackages lists the packages whose functions call their function arguments inline.
	inlinePackages = set(
		"baton/primitives", "bytes", "io/fs", "maps", "path/filepath", "slices", "sort", "strings",
	)

	// A function may end its goroutine or its process if it is one of the exitingFunctions, or if
	// its name has one of the exitingPrefixes.
	exitingFunctions = set("os.Exit", "runtime.Goexit")
	exitingPrefixes  = []string{"Fatal", "FailNow", "Panic", "Skip"}
)

// knownSummary builds the summary of fn from its signature and the tables above.
func knownSummary(fn *types.Func) *summary {
	s := &summary{}
	switch {
	case spawners[Key(fn)]:
		s.Actions = Spawn
	case IsBatonAPI(fn) && isCheckpoint(fn):
		s.Actions = Suspend | Cancelable
	case mayExit(fn):
		s.Actions = Exit
	}
	for _, v := range receiverAndParams(fn.Signature()) {
		operand := operandSummary{Roles: knownRole(fn, v.Type())}
		if IsTask(v.Type()) {
			operand.Actions = s.Actions & (Suspend | Spawn)
		}
		s.Operands = append(s.Operands, operand)
	}
	return s
}

// isCheckpoint reports whether fn, which is part of Baton's API, is a checkpoint.
func isCheckpoint(fn *types.Func) bool {
	sig := fn.Signature()
	if sig.Recv() != nil && IsTask(sig.Recv().Type()) {
		return taskCheckpoints[fn.Name()]
	}
	last := LastResult(sig)
	canFail := IsError(last) || YieldsErrors(last)
	return takesTask(sig) && canFail && !notCheckpoints[Key(fn)]
}

// mayExit reports whether fn may panic, or end its goroutine or its process.
func mayExit(fn *types.Func) bool {
	if exitingFunctions[Key(fn)] || PathOf(fn) == "github.com/stretchr/testify/require" {
		return true
	}
	return slices.ContainsFunc(exitingPrefixes, func(prefix string) bool {
		return strings.HasPrefix(fn.Name(), prefix)
	})
}

// knownRole returns the role of a function value that is passed to fn in a parameter of the given
// type.
func knownRole(fn *types.Func, param types.Type) Role {
	if slice, ok := param.(*types.Slice); ok {
		param = slice.Elem()
	}
	if sig, ok := param.Underlying().(*types.Signature); ok && IsBatonAPI(fn) && takesTask(sig) {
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
