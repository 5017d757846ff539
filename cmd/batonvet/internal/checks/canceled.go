package checks

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/cfg"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

// A canceledState is what is known at one point in a function, on the assumption that its task has
// been canceled and so every checkpoint fails.
type canceledState struct {
	checker *checker
	failed  varSet // the variables that hold a checkpoint's error
}

type varSet = map[*types.Var]struct{}

// A truth is a value of three-valued logic. The values are chosen so that min is "and", max is
// "or", and negation is "not".
type truth int8

const (
	no    truth = -1
	maybe truth = 0
	yes   truth = 1
)

// notCancellations lists errors that a cancellation never matches, unless the program passes one
// of them as the cause.
var notCancellations = []string{"io.EOF", "baton/primitives.ErrClosed", "baton/timeout.ErrExpired"}

// successors returns the blocks that can follow b, given the state at the end of b.
func (s canceledState) successors(b *cfg.Block) []*cfg.Block {
	if cond := branchCondition(b); cond != nil {
		switch s.eval(cond) {
		case yes:
			return b.Succs[:1]
		case no:
			return b.Succs[1:]
		}
	}
	return b.Succs
}

// branchCondition returns the condition that ends b and chooses its first successor when true. It
// returns nil if b does not end in such a condition.
func branchCondition(b *cfg.Block) ast.Expr {
	if len(b.Succs) != 2 || len(b.Nodes) == 0 {
		return nil
	}
	switch b.Succs[0].Kind {
	case cfg.KindIfThen, cfg.KindForBody, cfg.KindSwitchCaseBody:
		cond, _ := b.Nodes[len(b.Nodes)-1].(ast.Expr)
		return cond
	}
	return nil
}

// eval returns the value of a condition. The missing condition of a for statement is true.
func (s canceledState) eval(cond ast.Expr) truth {
	if cond == nil {
		return yes
	}
	switch e := ast.Unparen(cond).(type) {
	case *ast.Ident:
		if s.checker.info.Uses[e] == types.Universe.Lookup("true") {
			return yes
		}
	case *ast.UnaryExpr:
		if e.Op == token.NOT {
			return -s.eval(e.X)
		}
	case *ast.BinaryExpr:
		switch e.Op {
		case token.LAND:
			return min(s.eval(e.X), s.eval(e.Y))
		case token.LOR:
			return max(s.eval(e.X), s.eval(e.Y))
		case token.EQL:
			return s.evalEqual(e.X, e.Y)
		case token.NEQ:
			return -s.evalEqual(e.X, e.Y)
		}
	case *ast.CallExpr:
		if s.checker.code.CallOf(e, "errors.Is") != nil && len(e.Args) == 2 {
			return s.evalIs(e.Args[0], e.Args[1])
		}
	}
	return maybe
}

// evalEqual returns the value of "x == y".
func (s canceledState) evalEqual(x, y ast.Expr) truth { return min(s.evalIs(x, y), s.evalIs(y, x)) }

// evalIs returns the value of "errors.Is(err, target)".
func (s canceledState) evalIs(err, target ast.Expr) truth {
	if !s.isCancellation(err) {
		return maybe
	}
	if s.checker.code.IsNil(target) {
		return no
	}
	sentinel := s.checker.values.VarOf(target)
	if sentinel != nil && slices.Contains(notCancellations, taskcode.PathOf(sentinel)+"."+sentinel.Name()) {
		return no
	}
	return maybe
}

// isCancellation reports whether e is certain to be the error of a failed checkpoint.
func (s canceledState) isCancellation(e ast.Expr) bool {
	if u := s.checker.code.CallAt(e); u != nil {
		return s.checker.code.Does(u, taskcode.Cancelable)
	}
	_, failed := s.failed[s.checker.values.VarOf(e)]
	return failed
}

// update applies the assignments that a node of the control-flow graph makes.
func (s canceledState) update(n ast.Node) {
	switch n := n.(type) {
	case *ast.AssignStmt:
		for i, target := range n.Lhs {
			s.assign(target, taskcode.ValueAt(n.Rhs, i))
		}
	case *ast.ValueSpec:
		for i, name := range n.Names {
			if len(n.Values) == 0 {
				s.forget(name)
			} else {
				s.assign(name, taskcode.ValueAt(n.Values, i))
			}
		}
	case *ast.Ident:
		s.forget(n) // The graph represents the variable of a range loop as a bare identifier.
	}
}

func (s canceledState) assign(target, value ast.Expr) {
	v := s.checker.values.VarOf(target)
	isErrorVar := v != nil && v.Kind() != types.FieldVar && taskcode.IsError(v.Type())
	if isErrorVar && s.isCancellation(value) {
		s.failed[v] = struct{}{}
	} else {
		s.forget(target)
	}
}

func (s canceledState) forget(target ast.Expr) { delete(s.failed, s.checker.values.VarOf(target)) }
