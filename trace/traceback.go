package trace

import (
	"fmt"
	"slices"
	"strings"

	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

// maxTracebackTasks is the most tasks that a traceback shows.
const maxTracebackTasks = 100

// Traceback returns, as plain text, the stack of t, then those of the tasks that t is waiting for,
// and so on. A task waits for the tasks that it awaits, for its children once its body has
// returned, and for the holders of a lock. Baton's own frames are left out, and so are tasks past
// the first 100. Traceback must be called on the loop.
func Traceback(t *sched.Task) string {
	requireArg(t != nil, "Traceback", "task")
	var text strings.Builder
	shown := map[*sched.Task]bool{}
	pending := []*sched.Task{t} // a stack, so that the search is depth first
	for len(pending) > 0 {
		task := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		if shown[task] {
			continue
		}
		if len(shown) >= maxTracebackTasks {
			text.WriteString("and more\n")
			break
		}
		shown[task] = true

		// A task shares its stack with its scopes, and the innermost scope is the one that waits.
		state := task.State()
		if scope := state.In; scope != nil && scope != task {
			task = scope
			shown[scope] = true
			state = scope.State()
		}
		fmt.Fprintf(&text, "%v #%d%s %v\n", task, task.ID(), sanitize.Labels(task.Labels()), state)
		writeUserFrames(&text, state.Stack)

		waitedFor := slices.Concat(state.Awaits, state.Holders)
		slices.Reverse(waitedFor) // The first must end up on top of the stack.
		pending = append(pending, waitedFor...)
	}
	return text.String()
}

// writeUserFrames writes two lines for each frame of stack that is not Baton's or the runtime's.
func writeUserFrames(text *strings.Builder, stack []uintptr) {
	for frame := range stacks.Frames(stack) {
		if !stacks.IsBatonOrRuntime(frame) {
			position := sanitize.Text(stacks.Position(frame.File, frame.Line))
			fmt.Fprintf(text, "    %s\n        %s\n", frame.Function, position)
		}
	}
}
