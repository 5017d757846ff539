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

// These guess, leaning towards silence, whether a channel operation need not wait.

// isPrepared reports whether the function, before the operation at cur, does something
// to the channel that may keep it from waiting.
func (p pass) isPrepared(f *taskcode.Func, cur inspector.Cursor, channel ast.Expr) (prepared bool) {
	host, operation := f.Host(), cur.Node()
	host.Cursor.Child(host.Body).Inspect(nil, func(earlier inspector.Cursor) bool {
		n := earlier.Node()
		if prepared || n.Pos() >= operation.Pos() {
			return false
		}
		if _, literal := n.(*ast.FuncLit); literal {
			return p.isWaitedFor(n)
		}
		prepared = p.prepares(earlier, cur, channel)
		return true
	})
	return prepared
}

// isWaitedFor reports whether a literal has run by the time that the call which takes it returns.
func (p pass) isWaitedFor(literal ast.Node) bool {
	u := p.UseAt(literal)
	if u == nil {
		return false
	}
	taker := p.Taker(u)
	return u.Roles == taskcode.Inline || taker != nil && p.EffectOf(taker).Acts&taskcode.Suspend != 0
}

func (p pass) prepares(earlier, cur inspector.Cursor, channel ast.Expr) bool {
	operation := cur.Node()
	_, sends := operation.(*ast.SendStmt)
	_, receives := operation.(*ast.UnaryExpr)
	takesBack := receives && (p.isBuffered(channel) || isDeferred(cur)) // what it has sent
	switch n := earlier.Node().(type) {
	case *ast.SendStmt:
		return takesBack && n.End() <= operation.Pos() && sameText(n.Chan, channel)
	case *ast.UnaryExpr: // it has been drained
		return sends && n.Op == token.ARROW && isSelectCase(earlier) && sameText(n.X, channel) && p.isBuffered(channel)
	case *ast.CallExpr:
		if send := p.calls(n, "baton/primitives.Send"); send != nil && len(n.Args) > 1 {
			return takesBack && sameText(n.Args[1], channel)
		}
		if p.CallsBuiltin(n, "len") || p.CallsBuiltin(n, "close") && earlier.ParentEdgeKind() == edge.ExprStmt_X {
			return sameText(n.Args[0], channel)
		}
		return p.testsContextOf(earlier, operation, channel)
	}
	return false
}

// testsContextOf reports whether the operation is on ctx.Done(), and under "if ctx.Err() != nil".
func (p pass) testsContextOf(call inspector.Cursor, operation ast.Node, channel ast.Expr) bool {
	test, ok := call.Parent().Node().(*ast.BinaryExpr)
	guard, guards := call.Parent().Parent().Node().(*ast.IfStmt)
	context, isDone := strings.CutSuffix(types.ExprString(channel), ".Done()")
	return ok && guards && isDone && test.Op == token.NEQ && operation.End() <= guard.Body.End() && types.ExprString(test.X) == context+".Err()"
}

// isBuffered reports whether the package makes the channel with a capacity.
func (p pass) isBuffered(channel ast.Expr) bool {
	return slices.ContainsFunc(p.Assigned(p.VarOf(channel)), func(value ast.Expr) bool {
		made := p.origin(value)
		return p.CallsBuiltin(made, "make") && len(made.(*ast.CallExpr).Args) > 1
	})
}

func isDeferred(cur inspector.Cursor) bool {
	for range cur.Enclosing((*ast.DeferStmt)(nil)) {
		return true
	}
	return false
}

// hasRoom reports whether the channel seems to have been made with room for the send at cur.
func (p pass) hasRoom(cur inspector.Cursor, channel ast.Expr) bool {
	v := p.VarOf(channel)
	made := p.Assigned(v)
	return len(made) > 0 && !slices.ContainsFunc(made, func(value ast.Expr) bool {
		if value = p.origin(value); !p.CallsBuiltin(value, "make") || len(value.(*ast.CallExpr).Args) < 2 {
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
