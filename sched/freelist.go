package sched

import (
	"sync"

	"github.com/baton/baton/coro"
)

// maxFree bounds how many objects of each kind a loop keeps for reuse.
const maxFree = 256

// maxKeptCapacity is the largest capacity at which an empty slice is kept for reuse.
const maxKeptCapacity = 256

// freeLists holds everything that a loop reuses from task to task.
//
// Package fuzz runs a test thousands of times, each on a new loop, so the lists also pass from a
// closed loop to the next NewLoop, through pooledLists. The fibers cannot go with them: a
// sync.Pool discards its contents without notice, and a fiber's goroutine must be ended by an
// owner. So a loop closes its fibers, unless their owner lent them with WithPool.
type freeLists struct {
	fibers     *coro.Pool
	coroutines []*taskCoroutine
	nodes      *treeNode // linked by nextFree
	nodeCount  int

	// These empty buffers are here only between loops. A loop keeps them where it uses them.
	timerEntries []timerEntry
	candidates   candidateList
}

// pooledLists holds the free lists of closed loops. They refer to no loop and no task.
var pooledLists = sync.Pool{New: func() any { return new(freeLists) }}

// acquireFreeLists gives a new loop its free lists.
func (l *Loop) acquireFreeLists() {
	free := pooledLists.Get().(*freeLists)
	free.fibers = l.config.lentPool
	if free.fibers == nil {
		free.fibers = coro.NewPool(l.config.engine, maxFree)
	}
	for _, co := range free.coroutines {
		co.loop = l
	}
	l.timers.entries = free.timerEntries
	l.hooks.candidates = free.candidates
	free.timerEntries = nil
	free.candidates = candidateList{}
	l.free = free
}

// releaseFreeLists ends the goroutines that a closed loop owns, and pools its free lists.
func (l *Loop) releaseFreeLists() {
	free := l.free
	if l.config.lentPool == nil {
		free.fibers.Close()
	}
	free.fibers = nil
	for _, co := range free.coroutines {
		co.loop = nil
	}
	free.timerEntries = clearForReuse(l.timers.entries)
	free.candidates.shown = clearForReuse(l.hooks.candidates.shown)
	free.candidates.items = clearForReuse(l.hooks.candidates.items)
	l.timers.entries = nil
	l.hooks.candidates = candidateList{}
	l.free = nil
	pooledLists.Put(free)
}

// clearForReuse returns buffer with no length and no references, or nil if it is too large to keep.
func clearForReuse[T any](buffer []T) []T {
	if cap(buffer) > maxKeptCapacity {
		return nil
	}
	clear(buffer[:cap(buffer)])
	return buffer[:0]
}

// getNode returns a node for t that has no parent, children or waiters.
func (f *freeLists) getNode(t *Task) *treeNode {
	node := f.nodes
	if node == nil {
		node = new(treeNode)
	} else {
		f.nodes = node.nextFree
		f.nodeCount--
		node.nextFree = nil
	}
	node.link.Value = t
	node.depth = 0
	node.ageStart = never
	return node
}

// putNode takes back the node of a task that has left the tree. The node must have no children,
// waiters or blockers.
func (f *freeLists) putNode(node *treeNode) {
	if f.nodeCount < maxFree {
		node.link.Value = nil
		node.nextFree = f.nodes
		f.nodes = node
		f.nodeCount++
	}
}

// getCoroutine returns a coroutine of l's that has no task.
func (f *freeLists) getCoroutine(l *Loop) *taskCoroutine {
	last := len(f.coroutines) - 1
	if last < 0 {
		return newTaskCoroutine(l)
	}
	co := f.coroutines[last]
	f.coroutines[last] = nil
	f.coroutines = f.coroutines[:last]
	return co
}

// putCoroutine takes back a coroutine that has been reset.
func (f *freeLists) putCoroutine(co *taskCoroutine) {
	if len(f.coroutines) < maxFree {
		f.coroutines = append(f.coroutines, co)
	}
}
