package trace

import (
	"fmt"
	"slices"
	"strings"

	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

// maxTraceback bounds the tasks in a traceback.
const maxTraceback = 100

// Traceback returns, as plain text, t's stack and then those of the tasks that it
// is waiting for, and so on: the ones that it awaits, its children once its body
// has returned, and the holders of a lock. Baton's own frames are left out, and
// so are tasks past the first 100. It belongs to the loop.
func Traceback(t *sched.Task) string {
	mustHave(t != nil, "Traceback", "task")
	var text strings.Builder
	shown := map[*sched.Task]bool{}
	for todo := []*sched.Task{t}; len(todo) > 0; {
		t, todo = todo[len(todo)-1], todo[:len(todo)-1]
		if shown[t] {
			continue
		}
		if len(shown) >= maxTraceback {
			text.WriteString("and more\n")
			break
		}
		state := t.State()
		shown[t] = true
		if state.In != nil && state.In != t {
			t, shown[state.In], state = state.In, true, state.In.State()
		}
		fmt.Fprintf(&text, "%v #%d%s %v\n", t, t.ID(), sanitize.Labels(t.Labels()), state)
		for frame := range stacks.Frames(state.Stack) {
			if !stacks.IsMachinery(frame) {
				fmt.Fprintf(&text, "    %s\n        %s\n", frame.Function, sanitize.Text(stacks.Position(frame.File, frame.Line)))
			}
		}
		next := slices.Concat(state.Awaits, state.Holders)
		slices.Reverse(next)
		todo = append(todo, next...)
	}
	return text.String()
}
