package taskcode

import (
	"go/ast"
	"go/types"
	"iter"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"
)

// A Use is a place where a known function is called, or taken as a value.
type Use struct {
	Cursor inspector.Cursor // the expression that gives the function
	Call   *ast.CallExpr    // nil if it is not called here
	In     *Func            // nil outside any function
	Callee *types.Func      // nil for a literal
	Target *Func            // nil unless its body is in this package
	Roles  Role
}

func (c *Code) findUses(root inspector.Cursor) {
	for cur := range root.Preorder((*ast.Ident)(nil), (*ast.FuncLit)(nil)) {
		u := &Use{}
		switch n := cur.Node().(type) {
		case *ast.FuncLit:
			u.Target = c.byNode[n]
		case *ast.Ident:
			switch obj := c.info.Uses[n].(type) {
			case *types.Func:
				u.Callee = obj.Origin()
				u.Target = c.declared[u.Callee]
			case *types.Var:
				u.Target = c.byNode[c.Only(obj)]
			}
		}
		if u.Callee == nil && u.Target == nil {
			continue
		}
		u.Cursor, u.In = c.wholeValue(cur), c.Enclosing(cur)
		if c.binds(u) {
			u.Target.bound = true
			continue
		}
		c.add(u)
	}
}

func (c *Code) add(u *Use) {
	if u.Cursor.ParentEdgeKind() == edge.CallExpr_Fun {
		u.Call = u.Cursor.Parent().Node().(*ast.CallExpr)
	}
	c.uses[u.Node()] = u
	c.Uses = append(c.Uses, u)
	if u.In != nil {
		u.In.Inner = append(u.In.Inner, u)
	}
	if u.Target != nil {
		u.Target.Outer = append(u.Target.Outer, u)
	}
}

// wholeValue widens a function's name to take in its qualifier, type arguments and conversions.
func (c *Code) wholeValue(cur inspector.Cursor) inspector.Cursor {
	for ; ; cur = cur.Parent() {
		switch cur.ParentEdgeKind() {
		case edge.SelectorExpr_Sel, edge.ParenExpr_X, edge.IndexExpr_X, edge.IndexListExpr_X:
		case edge.CallExpr_Args:
			if !c.info.Types[cur.Parent().Node().(*ast.CallExpr).Fun].IsType() {
				return cur
			}
		default:
			return cur
		}
	}
}

// binds reports whether u is either side of the assignment that gives a literal its name.
func (c *Code) binds(u *Use) bool {
	if u.Callee != nil {
		return false
	}
	var name ast.Expr
	switch kind, i := u.Cursor.ParentEdge(); kind {
	case edge.AssignStmt_Lhs, edge.AssignStmt_Rhs:
		name = u.Cursor.Parent().Node().(*ast.AssignStmt).Lhs[i]
	case edge.ValueSpec_Values:
		name = u.Cursor.Parent().Node().(*ast.ValueSpec).Names[i]
	}
	return c.Only(c.VarOf(name)) == u.Target.Cursor.Node()
}

// CallAt returns the use that n makes, if it is a call of a known function, or else nil.
func (c *Code) CallAt(n ast.Node) *Use {
	if e, ok := n.(ast.Expr); ok {
		if u := c.uses[ast.Unparen(e)]; u != nil && u.Call != nil {
			return u
		}
	}
	return nil
}

// UseAt returns the use whose [Use.Node] is n, or nil.
func (c *Code) UseAt(n ast.Node) *Use { return c.uses[n] }

// UsesWithin yields the uses that [Code.Within] passes.
func (c *Code) UsesWithin(cur inspector.Cursor) iter.Seq[*Use] {
	return func(yield func(*Use) bool) {
		for cur := range c.Within(cur) {
			if u := c.uses[cur.Node()]; u != nil && !yield(u) {
				return
			}
		}
	}
}

// Taker returns the call that u's function is an argument of, or nil.
func (c *Code) Taker(u *Use) *Use {
	if u.Cursor.ParentEdgeKind() != edge.CallExpr_Args {
		return nil
	}
	return c.CallAt(u.Cursor.Parent().Node())
}

// Node returns the call or, without one, the function value.
func (u *Use) Node() ast.Node {
	if u.Call != nil {
		return u.Call
	}
	return u.Cursor.Node()
}

// Name returns the function as the source has it.
func (u *Use) Name() string {
	e := ast.Unparen(u.Cursor.Node().(ast.Expr))
	if _, literal := e.(*ast.FuncLit); literal {
		return "this function"
	}
	return types.ExprString(e)
}

// Receiver returns what u's method is selected from, and the type of that or of the
// embedded field that has the method. Both are nil for a function.
func (c *Code) Receiver(u *Use) (ast.Expr, types.Type) {
	selector, _ := ast.Unparen(u.Cursor.Node().(ast.Expr)).(*ast.SelectorExpr)
	selection := c.info.Selections[selector]
	if selection == nil || selection.Kind() != types.MethodVal {
		return nil, nil
	}
	t, path := selection.Recv(), selection.Index()
	for _, index := range path[:len(path)-1] {
		if pointer, ok := t.Underlying().(*types.Pointer); ok {
			t = pointer.Elem()
		}
		t = t.Underlying().(*types.Struct).Field(index).Type()
	}
	return selector.X, t
}

// operands returns u's receiver and arguments, in the order of a summary's slots.
func (c *Code) operands(u *Use) []ast.Expr {
	var operands []ast.Expr
	if receiver, _ := c.Receiver(u); receiver != nil {
		operands = append(operands, receiver)
	}
	if u.Call != nil {
		operands = append(operands, u.Call.Args...)
	}
	return operands
}
