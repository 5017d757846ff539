package checks

import (
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/cfg"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

// checkLoops reports the loops with no way out if every checkpoint fails.
func (p pass) checkLoops(f *taskcode.Func) {
	for cur := range f.Nodes() {
		loop, ok := cur.Node().(*ast.ForStmt)
		if !ok || (canceled{pass: p}).truth(loop.Cond) != yes || p.isShielded(f, map[*taskcode.Func]bool{}) || p.canLeave(f, loop) {
			continue
		}
		message := "this loop has no way out, so its task can never be canceled: return the error of a checkpoint, such as Task.Yield"
		for u := range p.Doing(cur, taskcode.Suspend) {
			message = "once the task is canceled, " + u.Name() + " fails at once each time and this loop spins forever: return the error"
			break
		}
		p.report(span{loop.Pos(), loop.Body.Pos()}, message)
	}
}

// isShielded reports whether f may run in a task or scope that is shielded.
func (p pass) isShielded(f *taskcode.Func, seen map[*taskcode.Func]bool) bool {
	if f == nil || seen[f] {
		return false
	}
	seen[f] = true
	return slices.ContainsFunc(f.Outer, func(u *taskcode.Use) bool {
		taker := p.Taker(u)
		return taker != nil && p.Shields(taker) || p.isShielded(u.In, seen)
	})
}

func (p pass) canLeave(f *taskcode.Func, loop *ast.ForStmt) (leaves bool) {
	blocks := p.graphOf(f).Blocks
	body := blocks[slices.IndexFunc(blocks, func(b *cfg.Block) bool { return b.Kind == cfg.KindForBody && b.Stmt == loop })]
	flow(body, func(b *cfg.Block, failed map[*types.Var]struct{}) []*cfg.Block {
		state := canceled{p, failed}
		if b.Stmt == nil || b.Stmt.Pos() < loop.Pos() || b.Stmt.Pos() >= loop.End() ||
			b.Stmt == loop && b.Kind == cfg.KindForDone || len(b.Succs) == 0 && b.Kind != cfg.KindSelectAfterCase {
			leaves = true
			return nil
		}
		for _, n := range b.Nodes {
			leaves = leaves || state.mayExit(cursorAt(f, n))
			state.assign(n)
		}
		return state.next(b)
	})
	return leaves
}
