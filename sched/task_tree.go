package sched

import (
	"iter"
	"slices"
	"sync"

	"github.com/baton/baton/internal/list"
)

// A treeNode is a task's place in the tree of live tasks and scopes. A task has a node from
// enterTree until the end of runAfterBody, which is just after it completes. Nodes are reused,
// so that starting a task allocates less.
type treeNode struct {
	link     list.Node[*Task]  // in the parent's children
	children list.List[*Task]  // oldest first, including daemons and an open scope
	waiters  list.List[waiter] // those who are awaiting the task
	depth    int               // 0 for Root

	// blockers counts what the task must wait for before it cancels its daemons and completes:
	// children that are not daemons, and calls of addBlocker, which queued callbacks make.
	blockers int

	// ageStart is when a scope was entered, or when a task first suspended. Until then it is
	// never, so that a task which does not wait costs no reading of the clock.
	ageStart instant

	nextFree *treeNode // in freeLists.nodes
}

// treeState is what a loop keeps about its tree as a whole.
type treeState struct {
	lastID            uint64
	lastCompletionSeq uint64

	// detachMu orders Detach against other goroutines. Detach holds it to change a task's parent
	// or deadlines. Others hold it to read a parent, and to end a context for a deadline.
	detachMu sync.Mutex
}

func (s *treeState) nextCompletionSeq() uint64 {
	s.lastCompletionSeq++
	return s.lastCompletionSeq
}

func (t *Task) assignID() {
	t.loop.tree.lastID++
	t.identity.id = t.loop.tree.lastID
}

// Parent returns the task that t is a child or scope of, or nil for Root.
func (t *Task) Parent() *Task {
	t.loop.tree.detachMu.Lock()
	defer t.loop.tree.detachMu.Unlock()
	return t.parent
}

// Children yields t's live children and its scope, oldest first. If the caller lets other
// tasks run during the iteration, Children leaves out those that start, end or are detached
// in the meantime.
func (t *Task) Children() iter.Seq[*Task] {
	return func(yield func(*Task) bool) {
		for _, child := range slices.Collect(t.children) {
			stillAChild := child.isLinkedToParent() && child.parent == t
			if stillAChild && !yield(child) {
				return
			}
		}
	}
}

func (t *Task) isLinkedToParent() bool { return t.node != nil && t.node.link.InList() }

// children yields t's live children. It yields nothing if t is not in the tree.
func (t *Task) children(yield func(*Task) bool) {
	if t.node != nil {
		t.node.children.All(yield)
	}
}

// subtree yields t and its live descendants, each parent before its children.
func (t *Task) subtree(yield func(*Task) bool) { t.walk(yield) }

// walk is subtree, and reports whether yield wants more.
func (t *Task) walk(yield func(*Task) bool) bool {
	if !yield(t) {
		return false
	}
	for child := range t.children {
		if !child.walk(yield) {
			return false
		}
	}
	return true
}

// descendsFrom reports whether t is below ancestor. It is safe from any goroutine.
func (t *Task) descendsFrom(ancestor *Task) bool {
	for above := t.Parent(); above != nil; above = above.Parent() {
		if above == ancestor {
			return true
		}
	}
	return false
}

// enterTree makes t a child of its parent, and applies the cancellation and deadlines that it
// inherits. Observers see op as the kind of child. If a hook's Goexit cuts enterTree short,
// calling it again does the rest.
func (t *Task) enterTree(op string) {
	if t.node == nil {
		t.node = t.loop.free.getNode(t)
		t.node.depth = t.parent.node.depth + 1
		if t.flags.scope {
			t.node.ageStart = t.loop.time.now()
		}
		t.parent.addChild(t)
		t.inheritDeadlines()
		t.assignID()
		t.observeOp(EventStart, op, nil)
	}
	if c := t.inheritedCancellation(); c != nil {
		t.cancel(c)
	}
	if t.hasDeadline() {
		t.startDeadlineTimer()
	}
}

func (t *Task) addChild(child *Task) {
	t.node.children.PushBack(&child.node.link)
	if !child.flags.daemon {
		t.node.blockers++
	}
}

func (t *Task) removeChild(child *Task) {
	child.node.link.Remove()
	if !child.flags.daemon {
		t.node.blockers--
	}
}

// detach moves t under Root. For a completed task it moves only a failure that has not
// stopped the parent. A task can fail before Go returns, when Detach could not have come sooner.
func (t *Task) detach() {
	switch {
	case t.parent == &t.loop.root:
		return
	case !t.isCompleted():
		t.detachLive()
	case t.result.delivery.canBeRedirected():
		t.detachFailure()
	}
}

func (t *Task) detachLive() {
	oldParent := t.parent
	root := &t.loop.root
	oldParent.removeChild(t)
	t.setParent(root)
	root.addChild(t)
	for moved := range t.subtree {
		moved.node.depth = moved.parent.node.depth + 1
		moved.recomputeDeadlines()
	}
	t.observe(EventDetach, nil)

	for moved := range t.subtree {
		// If an old ancestor's deadline has ended any context here, it had passed for the whole
		// subtree, so t was detached too late to escape it.
		if c := moved.cancellationFromLostDeadline(); c != nil {
			t.cancel(c)
		}
	}
	t.releaseItemsOfFormerPauses()
	if c := t.inheritedCancellation(); c != nil {
		t.cancel(c)
	}
	oldParent.advanceJoin()
}

func (t *Task) detachFailure() {
	t.unrouteFailure()
	t.setParent(&t.loop.root)
	doThenAlways(func() { t.observe(EventDetach, nil) }, t.routeFailure)
}

func (t *Task) setParent(parent *Task) {
	t.loop.tree.detachMu.Lock()
	defer t.loop.tree.detachMu.Unlock()
	t.parent = parent
}
