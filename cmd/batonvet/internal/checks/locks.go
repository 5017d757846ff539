package checks

import (
	"fmt"
	"go/ast"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/cfg"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

var (
	lockKeys   = []string{"sync.Mutex.Lock", "sync.RWMutex.Lock", "sync.RWMutex.RLock"}
	unlockKeys = []string{"sync.Mutex.Unlock", "sync.RWMutex.Unlock", "sync.RWMutex.RUnlock"}
)

func isLock(u *taskcode.Use) bool   { return slices.Contains(lockKeys, taskcode.Key(u.Callee)) }
func isUnlock(u *taskcode.Use) bool { return slices.Contains(unlockKeys, taskcode.Key(u.Callee)) }

// heldLocks maps the source text of each mutex that is held to the call that locked it.
type heldLocks = map[string]*taskcode.Use

// checkLocks reports, for each Lock in f, the first checkpoint at which the mutex is held on every
// path.
func (c *checker) checkLocks(f *taskcode.Func) {
	if !f.OnLoop || !slices.ContainsFunc(f.Uses, isLock) {
		return
	}
	firstCheckpoint := c.firstCheckpointsUnderLocks(f)
	for _, lock := range f.Uses {
		checkpoint := firstCheckpoint[lock]
		if checkpoint == nil || c.isSilenced(lock.Node()) {
			continue
		}
		message := fmt.Sprintf("%s suspends while %s is locked (%s), so the next task to lock it "+
			"blocks the loop permanently: unlock first, or use a primitives.Mutex",
			checkpoint.Name(), c.mutexName(lock), c.fileAndLine(lock.Node()))
		c.report(checkpoint.Node(), message)
	}
}

// firstCheckpointsUnderLocks maps each Lock in f to the first checkpoint, in source order, at which
// its mutex is held on every path.
func (c *checker) firstCheckpointsUnderLocks(f *taskcode.Func) map[*taskcode.Use]*taskcode.Use {
	entry := c.controlFlowGraph(f).Blocks[0]
	heldOnEntry := solveDataflow(entry, func(b *cfg.Block, held heldLocks) []*cfg.Block {
		c.trackLocks(f, b, held, func(*taskcode.Use) {})
		return b.Succs
	})

	// Only now is it known what every path holds, so go through the blocks once more.
	first := map[*taskcode.Use]*taskcode.Use{}
	for b, held := range heldOnEntry {
		c.trackLocks(f, b, held, func(checkpoint *taskcode.Use) {
			for _, lock := range held {
				if first[lock] == nil || checkpoint.Node().Pos() < first[lock].Node().Pos() {
					first[lock] = checkpoint
				}
			}
		})
	}
	return first
}

// trackLocks updates held for each statement of the block b in turn, and calls onCheckpoint at each
// checkpoint on the way.
func (c *checker) trackLocks(f *taskcode.Func, b *cfg.Block, held heldLocks, onCheckpoint func(*taskcode.Use)) {
	for _, n := range b.Nodes {
		if _, deferred := n.(*ast.DeferStmt); deferred {
			continue
		}
		for u := range c.code.UsesWithin(cursorAt(f, n)) {
			switch {
			case isUnlock(u):
				// Any use of Unlock counts, even as a value or on another goroutine.
				delete(held, c.mutexName(u))
			case isLock(u) && u.Enclosing == f && u.Roles == taskcode.Inline && !c.unlockEscapes(f, u):
				held[c.mutexName(u)] = u
			case u.Target != nil && unlocksCallersLock(u.Target):
				clear(held)
			case u.Roles == taskcode.Inline:
				forgetPassedLocks(u, held)
				if c.code.Does(u, taskcode.Suspend) && !c.onlyCreatesIterator(u) {
					onCheckpoint(u)
				}
			}
		}
	}
}

// unlockEscapes reports whether f takes the Unlock method of lock's mutex as a value. The mutex
// could then be unlocked at any point.
func (c *checker) unlockEscapes(f *taskcode.Func, lock *taskcode.Use) bool {
	return slices.ContainsFunc(f.Uses, func(u *taskcode.Use) bool {
		return isUnlock(u) && u.Call == nil && c.mutexName(u) == c.mutexName(lock)
	})
}

// forgetPassedLocks removes from held the mutexes that u passes to another package's function,
// which may unlock them.
func forgetPassedLocks(u *taskcode.Use, held heldLocks) {
	if u.Call == nil || u.Target != nil {
		return
	}
	for _, arg := range u.Call.Args {
		delete(held, strings.TrimPrefix(types.ExprString(arg), "&"))
	}
}

// onlyCreatesIterator reports whether the call u returns an iterator that is not ranged over here.
// Such a call does not suspend yet.
func (c *checker) onlyCreatesIterator(u *taskcode.Use) bool {
	if u.Call == nil || !taskcode.IsIterator(c.info.TypeOf(u.Call)) {
		return false
	}
	return u.Cursor.Parent().ParentEdgeKind() != edge.RangeStmt_X
}

// unlocksCallersLock reports whether f unlocks a mutex before it has locked any.
func unlocksCallersLock(f *taskcode.Func) bool {
	first := slices.IndexFunc(f.Uses, func(u *taskcode.Use) bool { return isLock(u) || isUnlock(u) })
	return first >= 0 && isUnlock(f.Uses[first])
}

// mutexName returns the source text of the mutex that u locks or unlocks.
func (c *checker) mutexName(u *taskcode.Use) string {
	if mutex, _ := c.code.Receiver(u); mutex != nil {
		return types.ExprString(ast.Unparen(mutex))
	}
	return "a mutex"
}
