package checks

import (
	"fmt"
	"go/ast"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"
	"golang.org/x/tools/go/cfg"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

var (
	lockKeys   = []string{"sync.Mutex.Lock", "sync.RWMutex.Lock", "sync.RWMutex.RLock"}
	unlockKeys = []string{"sync.Mutex.Unlock", "sync.RWMutex.Unlock", "sync.RWMutex.RUnlock"}
)

func locks(u *taskcode.Use) bool   { return slices.Contains(lockKeys, taskcode.Key(u.Callee)) }
func unlocks(u *taskcode.Use) bool { return slices.Contains(unlockKeys, taskcode.Key(u.Callee)) }

// heldLocks has the call that took each mutex, by the mutex's text.
type heldLocks = map[string]*taskcode.Use

// checkLocks reports, for each Lock, the first checkpoint at which it is held on every path.
func (p pass) checkLocks(f *taskcode.Func) {
	if !f.OnLoop || !slices.ContainsFunc(f.Inner, locks) {
		return
	}
	graph := p.graphOf(f)
	held := flow(graph.Blocks[0], func(b *cfg.Block, held heldLocks) []*cfg.Block {
		p.followLocks(f, b, held, func(*taskcode.Use) {})
		return b.Succs
	})
	first := map[*taskcode.Use]*taskcode.Use{}
	for b, held := range held {
		p.followLocks(f, b, held, func(checkpoint *taskcode.Use) {
			for _, lock := range held {
				if first[lock] == nil || checkpoint.Node().Pos() < first[lock].Node().Pos() {
					first[lock] = checkpoint
				}
			}
		})
	}
	for _, lock := range f.Inner {
		if checkpoint := first[lock]; checkpoint != nil && !p.Silenced(lock.Node().Pos()) {
			p.report(checkpoint.Node(), fmt.Sprintf(
				"%s suspends while %s is locked (%s), so the next task to want that blocks the loop for good: unlock first, or use a primitives.Mutex",
				checkpoint.Name(), p.mutexOf(lock), p.place(lock.Node().Pos())))
		}
	}
}

func (p pass) followLocks(f *taskcode.Func, b *cfg.Block, held heldLocks, suspends func(*taskcode.Use)) {
	for _, n := range b.Nodes {
		if _, deferred := n.(*ast.DeferStmt); deferred {
			continue
		}
		for u := range p.UsesWithin(cursorAt(f, n)) {
			switch {
			case unlocks(u): // also as a value, or on another goroutine
				delete(held, p.mutexOf(u))
			case locks(u) && u.In == f && u.Roles == taskcode.Inline && !p.handsOutUnlock(f, u):
				held[p.mutexOf(u)] = u
			case u.Target != nil && unlocksFirst(u.Target):
				clear(held)
			case u.Roles == taskcode.Inline:
				p.passLocks(u, held)
				if p.EffectOf(u).Acts&taskcode.Suspend != 0 && !p.onlyMakesIterator(u) {
					suspends(u)
				}
			}
		}
	}
}

// handsOutUnlock reports whether f takes the mutex's Unlock as a value, to be called who knows when.
func (p pass) handsOutUnlock(f *taskcode.Func, lock *taskcode.Use) bool {
	return slices.ContainsFunc(f.Inner, func(u *taskcode.Use) bool { return unlocks(u) && u.Call == nil && p.mutexOf(u) == p.mutexOf(lock) })
}

// passLocks forgets the mutexes that are given to a call, which may unlock them.
func (p pass) passLocks(u *taskcode.Use, held heldLocks) {
	if u.Call != nil && u.Target == nil {
		for _, arg := range u.Call.Args {
			delete(held, strings.TrimPrefix(types.ExprString(arg), "&"))
		}
	}
}

func (p pass) onlyMakesIterator(u *taskcode.Use) bool {
	return u.Call != nil && taskcode.IsIterator(p.TypesInfo.TypeOf(u.Call)) && u.Cursor.Parent().ParentEdgeKind() != edge.RangeStmt_X
}

// unlocksFirst reports whether f releases a lock that its caller took.
func unlocksFirst(f *taskcode.Func) bool {
	i := slices.IndexFunc(f.Inner, func(u *taskcode.Use) bool { return locks(u) || unlocks(u) })
	return i >= 0 && unlocks(f.Inner[i])
}

func (p pass) mutexOf(u *taskcode.Use) string {
	if mutex, _ := p.Receiver(u); mutex != nil {
		return types.ExprString(ast.Unparen(mutex))
	}
	return "a mutex"
}

// cursorAt finds a node of f's graph. The return that the graph adds at the end is f's type.
func cursorAt(f *taskcode.Func, n ast.Node) inspector.Cursor {
	if cur, ok := f.Cursor.FindNode(n); ok {
		return cur
	}
	return f.Cursor.Child(f.Type)
}
