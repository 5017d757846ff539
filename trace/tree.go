package trace

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

// maxIndent keeps the text of a very deep tree linear.
const maxIndent = 40

// A Tree is a snapshot of live tasks and scopes, each before its descendants. It
// is plain data, for any goroutine.
type Tree []Node

// A Node is a task or scope in a [Tree]. Name and Labels are the user's text as it is;
// Doing and Canceled are safe to print. It is plain data, for any goroutine.
type Node struct {
	ID       uint64            `json:"id"`
	Depth    int               `json:"depth"` // 0 for the top of the tree
	Name     string            `json:"name"`
	Scope    bool              `json:"scope,omitempty"`
	Labels   map[string]string `json:"labels,omitempty"`
	Status   string            `json:"status"` // a [sched.Status]
	Age      time.Duration     `json:"age_ns"`
	Doing    string            `json:"doing"`              // what it waits for, and at which line
	Canceled string            `json:"canceled,omitempty"` // the cause
}

// Dump returns the tree from top down; give it [sched.Loop.Root] for the whole
// loop. It belongs to the loop, and takes a few microseconds a task.
func Dump(top *sched.Task) Tree {
	mustHave(top != nil, "Dump", "task")
	return Tree(nil).add(top, 0)
}

func (tree Tree) add(t *sched.Task, depth int) Tree {
	state := t.State()
	node := Node{
		ID: t.ID(), Depth: depth, Name: t.Name(), Scope: t.IsScope(), Labels: t.Labels(),
		Status: state.Status.String(), Age: state.Age, Doing: state.String(),
	}
	if state.Cause != nil {
		node.Canceled = sanitize.Text(fmt.Sprint(state.Cause))
	}
	tree = append(tree, node)
	for child := range t.Children() {
		tree = tree.add(child, depth+1)
	}
	return tree
}

// String returns a line of plain text for each task. A label is shown where it is
// set, not on all that inherit it.
func (tree Tree) String() string {
	var text strings.Builder
	var above []Node
	for _, node := range tree {
		above = above[:min(max(node.Depth, 0), len(above))]
		own := map[string]string{}
		for key, value := range node.Labels {
			if len(above) == 0 || !hasLabel(above[len(above)-1], key, value) {
				own[key] = value
			}
		}
		fmt.Fprintf(&text, "%s%s #%d%s (%s, %v old", strings.Repeat("  ", min(len(above), maxIndent)),
			sanitize.Text(node.Name), node.ID, sanitize.Labels(own), node.Status, round(node.Age))
		if node.Canceled != "" {
			text.WriteString(", canceled: " + node.Canceled)
		}
		text.WriteString(") " + node.Doing + "\n")
		above = append(above, node)
	}
	return text.String()
}

func hasLabel(node Node, key, value string) bool {
	has, ok := node.Labels[key]
	return ok && has == value
}

// Fetch is [Dump] of the whole loop, for other goroutines. It posts to the loop
// and waits for the answer, so on the loop itself it can only fail.
//
// If ctx ends first, the error matches ctx's, and gives the stacks of the tasks and
// callbacks that are at work in the process: one of them is holding the loop.
func Fetch(ctx context.Context, loop *sched.Loop) (Tree, error) {
	mustHave(ctx != nil, "Fetch", "context")
	mustHave(loop != nil, "Fetch", "loop")
	return ask(ctx, loop, func() Tree { return Dump(loop.Root()) })
}

func ask[T any](ctx context.Context, loop *sched.Loop, question func() T) (answer T, err error) {
	answers := make(chan T, 1)
	err = loop.Post(func() {
		select {
		case <-ctx.Done(): // Answering the requests that piled up in a stall would prolong it.
		default:
			answers <- question()
		}
	})
	if errors.Is(err, sched.ErrClosed) {
		return answer, fmt.Errorf("trace: %w", err)
	}
	if err == nil { // a full inbox is itself a sign of a stall
		select {
		case answer = <-answers:
			return answer, nil
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	busy := "No task or callback is at work, so perhaps nothing is driving the loop."
	if found := slices.DeleteFunc(stacks.Busy(), stacks.IsOffload); len(found) > 0 {
		busy = "At work in this process:\n\n" + strings.Join(found, "\n\n")
	}
	return answer, fmt.Errorf("trace: the loop did not answer: %w\n%s", err, busy)
}
