package trace

import (
	"fmt"
	"strings"
	"time"

	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/sched"
)

// maxIndent limits the levels of indentation, which keeps the text of a deep tree linear in size.
const maxIndent = 40

// A Tree is a snapshot of live tasks and scopes, each before its descendants. It is plain data,
// which any goroutine may use.
type Tree []Node

// A Node is a task or scope in a [Tree]. Name and Labels are the user's text, unescaped; Doing and
// Canceled are safe to print. It is plain data, which any goroutine may use.
type Node struct {
	ID       uint64            `json:"id"`
	Depth    int               `json:"depth"` // 0 for the top of the tree
	Name     string            `json:"name"`
	Scope    bool              `json:"scope,omitempty"`
	Labels   map[string]string `json:"labels,omitempty"`
	Status   string            `json:"status"` // a [sched.Status]
	Age      time.Duration     `json:"age_ns"`
	Doing    string            `json:"doing"`              // what it waits for, and at which line
	Canceled string            `json:"canceled,omitempty"` // the cause, if it has been canceled
}

// Dump returns the tree of top and its descendants; give it [sched.Loop.Root] for the whole loop.
// It must be called on the loop, and takes a few microseconds for each task. From another
// goroutine, use [Fetch].
func Dump(top *sched.Task) Tree {
	requireArg(top != nil, "Dump", "task")
	return appendSubtree(nil, top, 0)
}

// appendSubtree appends a node for t, and then for each of its descendants.
func appendSubtree(tree Tree, t *sched.Task, depth int) Tree {
	state := t.State()
	node := Node{
		ID:     t.ID(),
		Depth:  depth,
		Name:   t.Name(),
		Scope:  t.IsScope(),
		Labels: t.Labels(),
		Status: state.Status.String(),
		Age:    state.Age,
		Doing:  state.String(),
	}
	if state.Cause != nil {
		node.Canceled = sanitize.Text(fmt.Sprint(state.Cause))
	}
	tree = append(tree, node)
	for child := range t.Children() {
		tree = appendSubtree(tree, child, depth+1)
	}
	return tree
}

// String returns a line of plain text for each task. A label is shown on the task that sets it, not
// on those that inherit it.
func (tree Tree) String() string {
	var text strings.Builder
	var ancestors []Node
	for _, node := range tree {
		// A Tree may have been filtered or decoded from JSON, so Depth may be out of range.
		depth := min(max(node.Depth, 0), len(ancestors))
		ancestors = ancestors[:depth]
		var inherited map[string]string
		if depth > 0 {
			inherited = ancestors[depth-1].Labels
		}

		indent := strings.Repeat("  ", min(depth, maxIndent))
		labels := sanitize.Labels(withoutInherited(node.Labels, inherited))
		fmt.Fprintf(&text, "%s%s #%d%s (%s, %v old",
			indent, sanitize.Text(node.Name), node.ID, labels, node.Status, roundDuration(node.Age))
		if node.Canceled != "" {
			text.WriteString(", canceled: " + node.Canceled)
		}
		text.WriteString(") " + node.Doing + "\n")
		ancestors = append(ancestors, node)
	}
	return text.String()
}

// withoutInherited returns the labels that are not in inherited with the same value.
func withoutInherited(labels, inherited map[string]string) map[string]string {
	own := map[string]string{}
	for key, value := range labels {
		if inheritedValue, ok := inherited[key]; !ok || inheritedValue != value {
			own[key] = value
		}
	}
	return own
}
