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
	mayBlockLoop = "may block the loop, and every task on it"
	receiveMend  = "use primitives.Receive, or between tasks a primitives.Queue"
)

func (p pass) findChannelWait(f *taskcode.Func, cur inspector.Cursor) *hazard {
	switch n := cur.Node().(type) {
	case *ast.SelectStmt:
		if !slices.ContainsFunc(n.Body.List, func(s ast.Stmt) bool { return s.(*ast.CommClause).Comm == nil }) {
			return &hazard{at: span{n.Pos(), n.Body.Pos()}, wording: wording{"a select with no default", mayBlockLoop,
				"use primitives.Select, or select inside sched.Offload"}}
		}
	case *ast.SendStmt:
		if !isSelectCase(cur) && !p.isPrepared(f, cur, n.Chan) && !p.hasRoom(cur, n.Chan) {
			return &hazard{at: n, wording: wording{"a send on " + types.ExprString(n.Chan), mayBlockLoop,
				"use primitives.Send, or between tasks a primitives.Queue"}}
		}
	case *ast.RangeStmt:
		if _, isChannel := p.underlying(n.X).(*types.Chan); isChannel && !p.isPrepared(f, cur, n.X) {
			return &hazard{at: span{n.Pos(), n.X.End()}, wording: wording{"a range over " + types.ExprString(n.X), mayBlockLoop, receiveMend}}
		}
	case *ast.UnaryExpr:
		if n.Op == token.ARROW && !isSelectCase(cur) && !p.isPrepared(f, cur, n.X) {
			return p.blockingReceive(f, cur, n)
		}
	}
	return nil
}

func (p pass) blockingReceive(f *taskcode.Func, cur inspector.Cursor, receive *ast.UnaryExpr) *hazard {
	what := "a receive from " + types.ExprString(receive.X)
	if after := p.calls(receive.X, "time.After"); after != nil {
		return &hazard{receive, wording{what, blocksLoop, "use Task.Sleep"}, p.sleepInstead(f, cur, after.Call.Args[0])}
	}
	if p.calls(receive.X, "baton/sched.Task.Done") != nil {
		return &hazard{at: receive, wording: wording{what, "blocks the loop that would cancel the task", "return sched.Idle"}}
	}
	return &hazard{at: receive, wording: wording{what, mayBlockLoop, receiveMend}}
}

// isSelectCase reports whether a send or receive is what a case of a select waits for.
func isSelectCase(cur inspector.Cursor) bool {
	cur = cur.UnparenEnclosing()
	if kind := cur.ParentEdgeKind(); kind == edge.ExprStmt_X || kind == edge.AssignStmt_Rhs {
		cur = cur.Parent()
	}
	return cur.ParentEdgeKind() == edge.CommClause_Comm
}
