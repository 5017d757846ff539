package checks

import (
	"go/ast"
	"go/constant"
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
		if !isSelectCase(cur) && !p.isGuarded(cur, n.Chan) && !p.hasRoom(cur, n.Chan) {
			return &hazard{at: n, wording: wording{"a send on " + types.ExprString(n.Chan), mayBlockLoop,
				"use primitives.Send, or between tasks a primitives.Queue"}}
		}
	case *ast.RangeStmt:
		if _, isChannel := p.underlying(n.X).(*types.Chan); isChannel && !p.isReady(f, cur, n.X) {
			return &hazard{at: span{n.Pos(), n.X.End()}, wording: wording{"a range over " + types.ExprString(n.X), mayBlockLoop, receiveMend}}
		}
	case *ast.UnaryExpr:
		if n.Op == token.ARROW && !isSelectCase(cur) && !p.isGuarded(cur, n.X) && !p.isReady(f, cur, n.X) {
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

// isGuarded reports whether an operation is under a test of the channel's length, or in a
// loop over that.
func (p pass) isGuarded(cur inspector.Cursor, channel ast.Expr) bool {
	for outer := range cur.Enclosing((*ast.IfStmt)(nil), (*ast.ForStmt)(nil), (*ast.RangeStmt)(nil)) {
		for part := range outer.Children() {
			if _, isExpr := part.Node().(ast.Expr); !isExpr {
				continue
			}
			for call := range part.Preorder((*ast.CallExpr)(nil)) {
				if p.callsOn("len", call.Node(), channel) {
					return true
				}
			}
		}
	}
	return false
}

func (p pass) callsOn(builtin string, n ast.Node, channel ast.Expr) bool {
	return p.CallsBuiltin(n, builtin) && sameText(n.(*ast.CallExpr).Args[0], channel)
}

// isReady reports whether the function has itself closed the channel, or sent on it, before cur.
func (p pass) isReady(f *taskcode.Func, cur inspector.Cursor, channel ast.Expr) bool {
	host, at := f.Host(), cur.Node().Pos()
	_, isRange := cur.Node().(*ast.RangeStmt)
	for earlier := range p.Within(host.Cursor.Child(host.Body)) {
		switch n := earlier.Node().(type) {
		case *ast.SendStmt:
			if !isRange && n.Pos() < at && sameText(n.Chan, channel) {
				return true
			}
		case *ast.ExprStmt:
			if n.Pos() < at && p.callsOn("close", n.X, channel) {
				return true
			}
		}
	}
	return false
}

// hasRoom reports whether the channel seems to have been made with room for the send at cur.
func (p pass) hasRoom(cur inspector.Cursor, channel ast.Expr) bool {
	v := p.VarOf(channel)
	made := p.Assigned(v)
	return len(made) > 0 && !slices.ContainsFunc(made, func(value ast.Expr) bool {
		if !p.CallsBuiltin(value, "make") || len(value.(*ast.CallExpr).Args) < 2 {
			return true
		}
		capacity, fixed := p.constantInt(value.(*ast.CallExpr).Args[1])
		if v.Kind() != types.LocalVar {
			return capacity != 1 // one place is for a reply; more are a queue, which fills
		}
		return fixed && capacity < p.mostSends(cur, v)
	})
}

// mostSends returns how often the send at cur may be made in the life of a local channel.
func (p pass) mostSends(cur inspector.Cursor, channel *types.Var) int64 {
	const many = 1 << 31
	sends := int64(1)
	for outer := range cur.Enclosing((*ast.ForStmt)(nil), (*ast.RangeStmt)(nil)) {
		if outer.Node().Pos() < channel.Pos() || leavesLoopAfter(cur) {
			break
		}
		rounds, known := p.rounds(outer.Node())
		if !known {
			return many
		}
		sends = min(many, sends*min(many, rounds))
	}
	return sends
}

func leavesLoopAfter(statement inspector.Cursor) bool {
	for next, ok := statement.NextSibling(); ok; next, ok = next.NextSibling() {
		switch n := next.Node().(type) {
		case *ast.ReturnStmt:
			return true
		case *ast.BranchStmt:
			return n.Tok == token.BREAK
		}
	}
	return false
}

// rounds returns about how often a loop goes round, if a constant bounds it.
func (p pass) rounds(loop ast.Node) (int64, bool) {
	if over, ok := loop.(*ast.RangeStmt); ok {
		if items, ok := ast.Unparen(over.X).(*ast.CompositeLit); ok {
			return int64(len(items.Elts)), true
		}
		return p.constantInt(over.X)
	}
	if bound, ok := loop.(*ast.ForStmt).Cond.(*ast.BinaryExpr); ok {
		return p.constantInt(bound.Y)
	}
	return 0, false
}

func (p pass) constantInt(e ast.Expr) (int64, bool) {
	if value := p.TypesInfo.Types[e].Value; value != nil && value.Kind() == constant.Int {
		return constant.Int64Val(value)
	}
	return 0, false
}

func sameText(a, b ast.Expr) bool {
	return types.ExprString(ast.Unparen(a)) == types.ExprString(ast.Unparen(b))
}
