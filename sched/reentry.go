package sched

import "github.com/baton/baton/internal/stacks"

// loopMethods are the methods under which the loop runs users' code while it can do nothing
// else. Go gives a goroutine no identity, so Call looks for these on its caller's stack, which
// also shows their receivers. Each is never inlined, and uses its receiver after that code has
// returned, or else the stack would not show the receiver.
var loopMethods = stacks.NewMethodSet[Loop](
	stacks.EntryOf((*Loop).runStrand),
	stacks.EntryOf((*Loop).runReady),
	stacks.EntryOf((*Loop).runCallback),
	stacks.EntryOf((*Loop).runExclusively),
)

// isCaller reports whether l is waiting for the calling goroutine's code to return or suspend.
func (l *Loop) isCaller() bool { return loopMethods.OnStack(l) }
