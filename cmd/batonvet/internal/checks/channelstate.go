package checks

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

// This file has the heuristics that guess whether a channel operation can proceed without waiting.
// They would rather miss a mistake than report correct code.

// seemsReady reports whether, before the channel operation op, f does something to the channel that
// may keep op from waiting.
func (c *checker) seemsReady(f *taskcode.Func, op inspector.Cursor, channel ast.Expr) bool {
	owner := f.Owner()
	ready := false
	owner.Cursor.Child(owner.Body).Inspect(nil, func(earlier inspector.Cursor) (descend bool) {
		n := earlier.Node()
		if ready || n.Pos() >= op.Node().Pos() {
			return false
		}
		if literal, ok := n.(*ast.FuncLit); ok {
			return c.runsSynchronously(literal)
		}
		ready = c.makesReady(earlier, op, channel)
		return true
	})
	return ready
}

// runsSynchronously reports whether a literal has run by the time its statement is finished.
func (c *checker) runsSynchronously(literal *ast.FuncLit) bool {
	u := c.code.UseAt(literal)
	if u == nil {
		return false
	}
	if u.Roles == taskcode.Inline {
		return true
	}
	call := c.code.PassedTo(u)
	return call != nil && c.code.Does(call, taskcode.Suspend)
}

// makesReady reports whether the earlier node may keep the operation op on channel from waiting.
func (c *checker) makesReady(earlier, op inspector.Cursor, channel ast.Expr) bool {
	_, isSend := op.Node().(*ast.SendStmt)
	_, isReceive := op.Node().(*ast.UnaryExpr)
	// A function can receive what it sent itself, as it does to release a semaphore.
	mayReceiveOwnSend := isReceive && (c.isBuffered(channel) || isDeferred(op))

	switch n := earlier.Node().(type) {
	case *ast.SendStmt:
		return mayReceiveOwnSend && n.End() <= op.Node().Pos() && sameText(n.Chan, channel)
	case *ast.UnaryExpr:
		drains := n.Op == token.ARROW && isSelectCase(earlier) && sameText(n.X, channel)
		return isSend && drains && c.isBuffered(channel)
	case *ast.CallExpr:
		if c.code.CallOf(n, "baton/primitives.Send") != nil && len(n.Args) > 1 {
			return mayReceiveOwnSend && sameText(n.Args[1], channel)
		}
		// A close counts only as a plain statement, since a deferred one has not happened yet.
		closes := c.code.CallsBuiltin(n, "close") && earlier.ParentEdgeKind() == edge.ExprStmt_X
		if closes || c.code.CallsBuiltin(n, "len") {
			return sameText(n.Args[0], channel)
		}
		return isContextErrGuard(earlier, op.Node(), channel)
	}
	return false
}

// isContextErrGuard reports whether channel is ctx.Done(), and call is in the condition of an
// "if ctx.Err() != nil" whose body contains op.
func isContextErrGuard(call inspector.Cursor, op ast.Node, channel ast.Expr) bool {
	ctx, isDone := strings.CutSuffix(types.ExprString(channel), ".Done()")
	if !isDone {
		return false
	}
	cond, ok := call.Parent().Node().(*ast.BinaryExpr)
	if !ok || cond.Op != token.NEQ || types.ExprString(cond.X) != ctx+".Err()" {
		return false
	}
	ifStmt, ok := call.Parent().Parent().Node().(*ast.IfStmt)
	return ok && op.End() <= ifStmt.Body.End()
}

// isBuffered reports whether the package anywhere makes the channel with a capacity.
func (c *checker) isBuffered(channel ast.Expr) bool {
	return slices.ContainsFunc(c.values.Assigned(c.values.VarOf(channel)), func(value ast.Expr) bool {
		return c.capacityArg(value) != nil
	})
}

// capacityArg returns n if the value comes from "make(chan T, n)", or else nil.
func (c *checker) capacityArg(value ast.Expr) ast.Expr {
	call, ok := c.values.Resolve(value).(*ast.CallExpr)
	if !ok || !c.code.CallsBuiltin(call, "make") || len(call.Args) < 2 {
		return nil
	}
	return call.Args[1]
}

func isDeferred(cur inspector.Cursor) bool {
	for range cur.Enclosing((*ast.DeferStmt)(nil)) {
		return true
	}
	return false
}

// seemsToHaveRoom reports whether every value of the channel seems to be made with room for send.
func (c *checker) seemsToHaveRoom(send inspector.Cursor, channel ast.Expr) bool {
	v := c.values.VarOf(channel)
	values := c.values.Assigned(v)
	mayFill := func(value ast.Expr) bool {
		arg := c.capacityArg(value)
		if arg == nil {
			return true
		}
		capacity, isConstant := c.constantInt(arg)
		if v.Kind() != types.LocalVar {
			// A capacity of 1 suggests a single reply. A larger one suggests a queue, which fills.
			return capacity != 1
		}
		return isConstant && capacity < c.maxSends(send, v)
	}
	return len(values) > 0 && !slices.ContainsFunc(values, mayFill)
}

// maxSends returns how many times send can run in the lifetime of a local channel variable.
func (c *checker) maxSends(send inspector.Cursor, channel *types.Var) int64 {
	const unbounded = 1 << 31 // small enough that its square does not overflow
	sends := int64(1)
	for loop := range send.Enclosing((*ast.ForStmt)(nil), (*ast.RangeStmt)(nil)) {
		channelIsPerIteration := loop.Node().Pos() < channel.Pos()
		if channelIsPerIteration || isFollowedByBreakOrReturn(send) {
			break
		}
		iterations, known := c.iterations(loop.Node())
		if !known {
			return unbounded
		}
		sends = min(unbounded, sends*min(unbounded, iterations))
	}
	return sends
}

// isFollowedByBreakOrReturn reports whether the first jump after stmt in its block is a break or a
// return.
func isFollowedByBreakOrReturn(stmt inspector.Cursor) bool {
	for next, ok := stmt.NextSibling(); ok; next, ok = next.NextSibling() {
		switch n := next.Node().(type) {
		case *ast.ReturnStmt:
			return true
		case *ast.BranchStmt:
			return n.Tok == token.BREAK
		}
	}
	return false
}

// iterations estimates how many times a loop runs, if a constant bounds it.
func (c *checker) iterations(loop ast.Node) (n int64, known bool) {
	switch loop := loop.(type) {
	case *ast.RangeStmt:
		if items, ok := ast.Unparen(loop.X).(*ast.CompositeLit); ok {
			return int64(len(items.Elts)), true
		}
		return c.constantInt(loop.X)
	case *ast.ForStmt:
		if cond, ok := loop.Cond.(*ast.BinaryExpr); ok {
			return c.constantInt(cond.Y)
		}
	}
	return 0, false
}

func (c *checker) constantInt(e ast.Expr) (int64, bool) {
	if value := c.info.Types[e].Value; value != nil && value.Kind() == constant.Int {
		return constant.Int64Val(value)
	}
	return 0, false
}

func sameText(a, b ast.Expr) bool {
	return types.ExprString(ast.Unparen(a)) == types.ExprString(ast.Unparen(b))
}
