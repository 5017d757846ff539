package taskcode

import (
	"go/ast"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ast/inspector"
)

// Values records what a package assigns to its variables and fields. It ignores control flow.
type Values struct {
	info     *types.Info
	assigned map[*types.Var][]ast.Expr // a nil element is an unknown value
}

func findValues(info *types.Info, root inspector.Cursor) Values {
	vs := Values{info: info, assigned: map[*types.Var][]ast.Expr{}}
	for cur := range root.Preorder() {
		switch n := cur.Node().(type) {
		case *ast.AssignStmt:
			for i, target := range n.Lhs {
				vs.add(target, ValueAt(n.Rhs, i))
			}
		case *ast.ValueSpec:
			for i, name := range n.Names {
				if len(n.Values) > 0 {
					vs.add(name, ValueAt(n.Values, i))
				}
			}
		case *ast.KeyValueExpr:
			if v := vs.VarOf(n.Key); v != nil && v.IsField() {
				vs.add(n.Key, n.Value)
			}
		case *ast.RangeStmt:
			vs.add(n.Key, nil)
			vs.add(n.Value, nil)
		case *ast.UnaryExpr:
			if n.Op == token.AND {
				vs.add(n.X, nil) // Anything may be assigned through the pointer.
			}
		}
	}
	return vs
}

// ValueAt returns the expression, among the values of an assignment, that supplies the target at
// index i. A single call supplies every target.
func ValueAt(values []ast.Expr, i int) ast.Expr { return values[min(i, len(values)-1)] }

func (vs Values) add(target, value ast.Expr) {
	if v := vs.VarOf(target); v != nil {
		vs.assigned[v] = append(vs.assigned[v], ast.Unparen(value))
	}
}

// VarOf returns the variable or field that e names, or nil.
func (vs Values) VarOf(e ast.Expr) *types.Var {
	var name *ast.Ident
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		name = e
	case *ast.SelectorExpr:
		name = e.Sel
	default:
		return nil
	}
	if v, ok := vs.info.ObjectOf(name).(*types.Var); ok {
		return v.Origin()
	}
	return nil
}

// Assigned returns the values that are assigned to v. A call stands for each of its results, and
// nil for an unknown value. The arguments that are passed for a parameter are not included.
func (vs Values) Assigned(v *types.Var) []ast.Expr { return vs.assigned[v] }

// OnlyValue returns the value of v if v is a local variable that is assigned once, or else nil.
func (vs Values) OnlyValue(v *types.Var) ast.Expr {
	if values := vs.assigned[v]; v != nil && v.Kind() == types.LocalVar && len(values) == 1 {
		return values[0]
	}
	return nil
}

// Resolve returns the value of e if e names a local variable that is assigned once, or else e.
func (vs Values) Resolve(e ast.Expr) ast.Expr {
	if value := vs.OnlyValue(vs.VarOf(e)); value != nil {
		return value
	}
	return e
}

// SourceParam returns the parameter whose argument v always holds, or nil if there is none. The
// parameter is either v itself or the start of a chain of copies that ends in v.
func (vs Values) SourceParam(v *types.Var) *types.Var {
	for v != nil && v.Kind() != types.ParamVar {
		source := vs.VarOf(vs.OnlyValue(v))
		if source != nil && source.Pos() >= v.Pos() {
			return nil // Following only earlier declarations rules out a cycle.
		}
		v = source
	}
	if len(vs.assigned[v]) > 0 {
		return nil // The parameter is reassigned.
	}
	return v
}
