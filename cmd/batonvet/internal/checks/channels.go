package checks

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

const (
	useSelect  = "use primitives.Select, or select inside sched.Offload"
	useSend    = "use primitives.Send, or between tasks a primitives.Queue"
	useReceive = "use primitives.Receive, or between tasks a primitives.Queue"
)

// findChannelWait returns a hazard if the node at cur is a channel operation that may wait.
func (c *checker) findChannelWait(f *taskcode.Func, cur inspector.Cursor) *hazard {
	switch n := cur.Node().(type) {
	case *ast.SelectStmt:
		if !hasDefault(n) {
			return newHazard(span{n.Pos(), n.Body.Pos()}, "a select with no default", mayBlockLoop, useSelect)
		}
	case *ast.SendStmt:
		if !isSelectCase(cur) && !c.seemsReady(f, cur, n.Chan) && !c.seemsToHaveRoom(cur, n.Chan) {
			return newHazard(n, "a send on "+types.ExprString(n.Chan), mayBlockLoop, useSend)
		}
	case *ast.RangeStmt:
		_, isChannel := c.underlyingType(n.X).(*types.Chan)
		if isChannel && !c.seemsReady(f, cur, n.X) {
			header := span{n.Pos(), n.X.End()}
			return newHazard(header, "a range over "+types.ExprString(n.X), mayBlockLoop, useReceive)
		}
	case *ast.UnaryExpr:
		if isPlainReceive(cur) && !c.seemsReady(f, cur, n.X) {
			return c.receiveHazard(f, cur, n)
		}
	}
	return nil
}

// receiveHazard returns the hazard for a receive, with the advice that suits its channel.
func (c *checker) receiveHazard(f *taskcode.Func, cur inspector.Cursor, receive *ast.UnaryExpr) *hazard {
	operation := "a receive from " + types.ExprString(receive.X)
	if after := c.code.CallOf(receive.X, "time.After"); after != nil {
		return newHazard(receive, operation, blocksLoop, useSleep, c.fixWithSleep(f, cur, after.Call.Args[0])...)
	}
	if c.code.CallOf(receive.X, "baton/sched.Task.Done") != nil {
		return newHazard(receive, operation, "blocks the loop that would cancel the task", "return sched.Idle")
	}
	return newHazard(receive, operation, mayBlockLoop, useReceive)
}

func hasDefault(stmt *ast.SelectStmt) bool {
	return slices.ContainsFunc(stmt.Body.List, func(clause ast.Stmt) bool {
		return clause.(*ast.CommClause).Comm == nil
	})
}

// isPlainReceive reports whether cur is a receive that is not a case of a select.
func isPlainReceive(cur inspector.Cursor) bool {
	unary, ok := cur.Node().(*ast.UnaryExpr)
	return ok && unary.Op == token.ARROW && !isSelectCase(cur)
}

// isSelectCase reports whether the send or receive at cur is the one that a select case waits for.
func isSelectCase(cur inspector.Cursor) bool {
	cur = cur.UnparenEnclosing()
	if kind := cur.ParentEdgeKind(); kind == edge.ExprStmt_X || kind == edge.AssignStmt_Rhs {
		cur = cur.Parent()
	}
	return cur.ParentEdgeKind() == edge.CommClause_Comm
}
