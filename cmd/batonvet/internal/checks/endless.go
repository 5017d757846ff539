package checks

import (
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/inspector"
	"golang.org/x/tools/go/cfg"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

// checkEndlessLoops reports the loops in f that cannot end once f's task has been canceled.
func (c *checker) checkEndlessLoops(f *taskcode.Func) {
	for cur := range f.Nodes() {
		loop, ok := cur.Node().(*ast.ForStmt)
		if !ok {
			continue
		}
		alwaysRepeats := canceledState{checker: c}.eval(loop.Cond) == yes
		if !alwaysRepeats || c.mayBeShielded(f, map[*taskcode.Func]bool{}) || c.canExitWhenCanceled(f, loop) {
			continue
		}
		c.report(span{loop.Pos(), loop.Body.Pos()}, c.endlessLoopMessage(cur))
	}
}

// endlessLoopMessage returns a diagnostic that names the loop's first checkpoint, if it has one.
func (c *checker) endlessLoopMessage(loop inspector.Cursor) string {
	for u := range c.code.UsesThatDo(loop, taskcode.Suspend) {
		return "once the task is canceled, " + u.Name() +
			" fails at once each time and this loop spins forever: return the error"
	}
	return "this loop has no way out, so its task can never be canceled: " +
		"return the error of a checkpoint, such as Task.Yield"
}

// mayBeShielded reports whether f may run in a task or a scope that cancellation does not reach.
func (c *checker) mayBeShielded(f *taskcode.Func, seen map[*taskcode.Func]bool) bool {
	if f == nil || seen[f] {
		return false
	}
	seen[f] = true
	for _, u := range f.UsedBy {
		if call := c.code.PassedTo(u); call != nil && c.code.MayShield(call) {
			return true
		}
		if c.mayBeShielded(u.Enclosing, seen) {
			return true
		}
	}
	return false
}

// canExitWhenCanceled reports whether control can leave the loop when every checkpoint fails.
func (c *checker) canExitWhenCanceled(f *taskcode.Func, loop *ast.ForStmt) bool {
	blocks := c.controlFlowGraph(f).Blocks
	body := slices.IndexFunc(blocks, func(b *cfg.Block) bool {
		return b.Kind == cfg.KindForBody && b.Stmt == loop
	})
	canExit := false
	solveDataflow(blocks[body], func(b *cfg.Block, failed varSet) []*cfg.Block {
		if exitsLoop(b, loop) {
			canExit = true
			return nil
		}
		state := canceledState{checker: c, failed: failed}
		for _, n := range b.Nodes {
			canExit = canExit || c.mayPanicOrExit(cursorAt(f, n))
			state.update(n)
		}
		return state.successors(b)
	})
	return canExit
}

// exitsLoop reports whether reaching the block b means that control leaves the loop.
func exitsLoop(b *cfg.Block, loop *ast.ForStmt) bool {
	isOutside := b.Stmt == nil || b.Stmt.Pos() < loop.Pos() || b.Stmt.Pos() >= loop.End()
	followsLoop := b.Stmt == loop && b.Kind == cfg.KindForDone
	// The block after the last case of a select has no successors, but it does not return.
	returns := len(b.Succs) == 0 && b.Kind != cfg.KindSelectAfterCase
	return isOutside || followsLoop || returns
}

// mayPanicOrExit reports whether a call under top might respond to a cancellation by panicking, or
// by ending the goroutine or the process.
func (c *checker) mayPanicOrExit(top inspector.Cursor) bool {
	for cur := range c.code.NodesWithin(top) {
		call, ok := cur.Node().(*ast.CallExpr)
		if !ok {
			continue
		}
		if c.code.CallsBuiltin(call, "panic") {
			return true
		}
		if u := c.code.CallAt(call); u != nil && c.code.Does(u, taskcode.Exit) {
			return true
		}
		if c.isDynamicCallWithoutError(call) && slices.ContainsFunc(call.Args, c.isErrorOrTask) {
			return true
		}
	}
	return false
}

// isDynamicCallWithoutError reports whether the call is of a function value or an interface method
// that returns no error. Such unknown code has no way to fail except to panic or exit.
func (c *checker) isDynamicCallWithoutError(call *ast.CallExpr) bool {
	sig, ok := c.underlyingType(call.Fun).(*types.Signature)
	if !ok || !c.info.Types[call.Fun].IsValue() || taskcode.IsError(taskcode.LastResult(sig)) {
		return false
	}
	u := c.code.CallAt(call)
	if u == nil {
		return true
	}
	if u.Target != nil {
		return false
	}
	receiver := u.Callee.Signature().Recv()
	return receiver != nil && types.IsInterface(receiver.Type())
}

func (c *checker) isErrorOrTask(e ast.Expr) bool {
	t := c.info.TypeOf(e)
	return taskcode.IsError(t) || taskcode.IsTask(t)
}
