package sched

import (
	"context"

	"github.com/baton/baton/internal/stacks"
)

func init() {
	// The loop fires timers and collects its inbox on whichever task's stack is at hand.
	stacks.StopAt(entryOf((*Loop).pick))
	stacks.StopAt(entryOf((*Loop).collectInbox))
	stacks.SetOffloadStarter(entryOf((*offload[struct{}]).run))
}

// loopMethods are the methods under which the loop runs users' code while it can do nothing
// else. Go gives a goroutine no identity, so Call looks for these on its caller's stack, which
// also shows their receivers. Each is never inlined, and uses its receiver after that code has
// returned, or else the stack would not show the receiver.
var loopMethods = stacks.NewMethodSet[Loop](
	stacks.EntryOf((*Loop).runStrand),
	stacks.EntryOf((*Loop).run),
	stacks.EntryOf((*Loop).runReady),
	stacks.EntryOf((*Loop).runCallback),
	stacks.EntryOf((*Loop).runExclusively),
)

// isCaller reports whether l is waiting for the calling goroutine's code to return or suspend.
// ctx is what the caller passed to Call.
func (l *Loop) isCaller(ctx context.Context) bool {
	if t, ok := ctx.(*Task); ok && t.loop == l {
		// The caller may be a task of an inner loop that t drives, whose stack does not show l.
		return loopMethods.OnStackForAny()
	}
	return loopMethods.OnStack(l)
}
