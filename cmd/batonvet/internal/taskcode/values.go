package taskcode

import (
	"go/ast"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ast/inspector"
)

// Values are what a package assigns to its variables and fields, in no regard to order.
type Values struct {
	info     *types.Info
	assigned map[*types.Var][]ast.Expr // nil stands for a value that cannot be seen
}

func findValues(info *types.Info, root inspector.Cursor) Values {
	vs := Values{info: info, assigned: map[*types.Var][]ast.Expr{}}
	for cur := range root.Preorder() {
		switch n := cur.Node().(type) {
		case *ast.AssignStmt:
			for i, target := range n.Lhs {
				vs.add(target, n.Rhs[min(i, len(n.Rhs)-1)])
			}
		case *ast.ValueSpec:
			for i, name := range n.Names {
				if len(n.Values) > 0 {
					vs.add(name, n.Values[min(i, len(n.Values)-1)])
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
				vs.add(n.X, nil)
			}
		}
	}
	return vs
}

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

// Assigned returns what is assigned to v. Each result of a call is given as the call, and
// what cannot be seen as nil. The argument for a parameter is not among them.
func (vs Values) Assigned(v *types.Var) []ast.Expr { return vs.assigned[v] }

// Only returns the one value of a local variable that is assigned once, or nil.
func (vs Values) Only(v *types.Var) ast.Expr {
	if values := vs.assigned[v]; v != nil && v.Kind() == types.LocalVar && len(values) == 1 {
		return values[0]
	}
	return nil
}

// Parameter returns the parameter whose argument v always holds, or nil.
func (vs Values) Parameter(v *types.Var) *types.Var {
	for v != nil && v.Kind() != types.ParamVar {
		earlier := vs.VarOf(vs.Only(v))
		if earlier != nil && earlier.Pos() >= v.Pos() {
			return nil
		}
		v = earlier
	}
	if len(vs.assigned[v]) > 0 {
		return nil
	}
	return v
}
