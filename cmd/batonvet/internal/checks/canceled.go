package checks

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/inspector"
	"golang.org/x/tools/go/cfg"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

// canceled is what is known at one point of a task that has been canceled.
type canceled struct {
	pass
	failed map[*types.Var]struct{} // these hold a checkpoint's error
}

type truth int8

const (
	no    truth = -1
	maybe truth = 0
	yes   truth = 1
)

func (c canceled) next(b *cfg.Block) []*cfg.Block {
	if len(b.Succs) == 2 && len(b.Nodes) > 0 && isTest(b.Succs[0]) {
		if cond, ok := b.Nodes[len(b.Nodes)-1].(ast.Expr); ok {
			switch c.truth(cond) {
			case yes:
				return b.Succs[:1]
			case no:
				return b.Succs[1:]
			}
		}
	}
	return b.Succs
}

// isTest reports whether a block is entered when the condition before it is true.
func isTest(b *cfg.Block) bool {
	return b.Kind == cfg.KindIfThen || b.Kind == cfg.KindForBody || b.Kind == cfg.KindSwitchCaseBody
}

// Errors that a cancellation is not, unless someone gives one of them as its cause.
var otherErrors = []string{"io.EOF", "baton/primitives.ErrClosed", "baton/timeout.ErrExpired"}

func (c canceled) truth(cond ast.Expr) truth {
	if cond == nil {
		return yes
	}
	switch e := ast.Unparen(cond).(type) {
	case *ast.Ident:
		if c.TypesInfo.Uses[e] == types.Universe.Lookup("true") {
			return yes
		}
	case *ast.UnaryExpr:
		if e.Op == token.NOT {
			return -c.truth(e.X)
		}
	case *ast.BinaryExpr:
		switch e.Op {
		case token.LAND:
			return min(c.truth(e.X), c.truth(e.Y))
		case token.LOR:
			return max(c.truth(e.X), c.truth(e.Y))
		case token.EQL:
			return min(c.is(e.X, e.Y), c.is(e.Y, e.X))
		case token.NEQ:
			return -min(c.is(e.X, e.Y), c.is(e.Y, e.X))
		}
	case *ast.CallExpr:
		if c.calls(e, "errors.Is") != nil && len(e.Args) == 2 {
			return c.is(e.Args[0], e.Args[1])
		}
	}
	return maybe
}

func (c canceled) is(err, target ast.Expr) truth {
	v := c.VarOf(target)
	if c.isFailure(err) && (c.TypesInfo.Types[target].IsNil() || v != nil && slices.Contains(otherErrors, taskcode.PathOf(v)+"."+v.Name())) {
		return no
	}
	return maybe
}

func (c canceled) isFailure(e ast.Expr) bool {
	if u := c.CallAt(e); u != nil {
		return c.EffectOf(u).Acts&taskcode.Cancelable != 0
	}
	_, failed := c.failed[c.VarOf(e)]
	return failed
}

func (c canceled) assign(n ast.Node) {
	var targets, values []ast.Expr
	switch n := n.(type) {
	case *ast.AssignStmt:
		targets, values = n.Lhs, n.Rhs
	case *ast.ValueSpec:
		for _, name := range n.Names {
			targets = append(targets, name)
		}
		values = n.Values
	case *ast.Ident: // a range's variable
		delete(c.failed, c.VarOf(n))
	}
	for i, target := range targets {
		v := c.VarOf(target)
		if v != nil && v.Kind() != types.FieldVar && taskcode.IsError(v.Type()) && len(values) > 0 && c.isFailure(values[min(i, len(values)-1)]) {
			c.failed[v] = struct{}{}
		} else {
			delete(c.failed, v)
		}
	}
}

// mayExit reports whether a call under cur might answer the cancellation with a panic.
func (c canceled) mayExit(cur inspector.Cursor) bool {
	for cur := range c.Within(cur) {
		call, ok := cur.Node().(*ast.CallExpr)
		if !ok {
			continue
		}
		u := c.CallAt(call)
		if c.CallsBuiltin(call, "panic") || u != nil && c.EffectOf(u).Acts&taskcode.Exit != 0 {
			return true
		}
		if c.isOpaque(call, u) && slices.ContainsFunc(call.Args, func(arg ast.Expr) bool {
			return taskcode.IsError(c.TypesInfo.TypeOf(arg)) || taskcode.IsTask(c.TypesInfo.TypeOf(arg))
		}) {
			return true
		}
	}
	return false
}

// isOpaque reports whether a call is of code that cannot be seen, and has no error to return.
func (c canceled) isOpaque(call *ast.CallExpr, u *taskcode.Use) bool {
	sig, ok := c.underlying(call.Fun).(*types.Signature)
	if !ok || !c.TypesInfo.Types[call.Fun].IsValue() || taskcode.IsError(taskcode.LastResult(sig)) {
		return false
	}
	return u == nil || u.Target == nil && u.Callee.Signature().Recv() != nil && types.IsInterface(u.Callee.Signature().Recv().Type())
}
