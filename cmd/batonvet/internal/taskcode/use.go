package taskcode

import (
	"go/ast"
	"go/types"
	"iter"
	"slices"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"
)

// A Use is a place where a known function is called, or is taken as a value. At least one of Callee
// and Target is not nil.
type Use struct {
	Cursor    inspector.Cursor // the expression that denotes the function
	Call      *ast.CallExpr    // nil if the function is not called here
	Enclosing *Func            // the function that contains the use; nil at package level
	Callee    *types.Func      // the function that is used; nil for a literal
	Target    *Func            // the function that is used; nil unless its body is in this package
	Roles     Role
}

func (c *Code) findUses(root inspector.Cursor) {
	for cur := range root.Preorder((*ast.Ident)(nil), (*ast.FuncLit)(nil)) {
		callee, target := c.funcDenotedBy(cur.Node())
		if callee == nil && target == nil {
			continue
		}
		u := &Use{
			Cursor:    c.funcValueAround(cur),
			Enclosing: c.enclosingFunc(cur),
			Callee:    callee,
			Target:    target,
		}
		if c.namesLiteral(u) {
			// Naming a literal is not a use of it. The uses of the name are.
			target.hasName = true
			continue
		}
		c.addUse(u)
	}
}

// funcDenotedBy returns the Callee and Target of a use at n. Both are nil if n does not denote a
// known function.
func (c *Code) funcDenotedBy(n ast.Node) (callee *types.Func, target *Func) {
	switch n := n.(type) {
	case *ast.FuncLit:
		return nil, c.funcByNode[n]
	case *ast.Ident:
		switch obj := c.info.Uses[n].(type) {
		case *types.Func:
			return obj.Origin(), c.funcByObject[obj.Origin()]
		case *types.Var:
			return nil, c.funcByNode[c.Values.OnlyValue(obj)]
		}
	}
	return nil, nil
}

func (c *Code) addUse(u *Use) {
	if u.Cursor.ParentEdgeKind() == edge.CallExpr_Fun {
		u.Call = u.Cursor.Parent().Node().(*ast.CallExpr)
	}
	c.useByNode[u.Node()] = u
	c.Uses = append(c.Uses, u)
	if u.Enclosing != nil {
		u.Enclosing.Uses = append(u.Enclosing.Uses, u)
	}
	if u.Target != nil {
		u.Target.UsedBy = append(u.Target.UsedBy, u)
	}
}

// funcValueAround widens the function name or literal at cur to include its qualifier, its type
// arguments, and any parentheses and conversions around it.
func (c *Code) funcValueAround(cur inspector.Cursor) inspector.Cursor {
	for c.parentIsSameFunc(cur) {
		cur = cur.Parent()
	}
	return cur
}

// parentIsSameFunc reports whether the parent of cur denotes the same function as cur does.
func (c *Code) parentIsSameFunc(cur inspector.Cursor) bool {
	switch cur.ParentEdgeKind() {
	case edge.SelectorExpr_Sel, edge.ParenExpr_X, edge.IndexExpr_X, edge.IndexListExpr_X:
		return true
	case edge.CallExpr_Args:
		call := cur.Parent().Node().(*ast.CallExpr)
		return c.info.Types[call.Fun].IsType() // The call is a conversion.
	}
	return false
}

// namesLiteral reports whether u is either side of the assignment that gives a literal its name.
func (c *Code) namesLiteral(u *Use) bool {
	if u.Callee != nil {
		return false
	}
	var name ast.Expr
	kind, index := u.Cursor.ParentEdge()
	switch kind {
	case edge.AssignStmt_Lhs, edge.AssignStmt_Rhs:
		name = u.Cursor.Parent().Node().(*ast.AssignStmt).Lhs[index]
	case edge.ValueSpec_Values:
		name = u.Cursor.Parent().Node().(*ast.ValueSpec).Names[index]
	}
	return c.Values.OnlyValue(c.Values.VarOf(name)) == u.Target.Cursor.Node()
}

// UseAt returns the use whose [Use.Node] is n, or nil.
func (c *Code) UseAt(n ast.Node) *Use { return c.useByNode[n] }

// CallAt returns the use at n if n is a call of a known function, possibly in parentheses.
// Otherwise it returns nil.
func (c *Code) CallAt(n ast.Node) *Use {
	e, ok := n.(ast.Expr)
	if !ok {
		return nil
	}
	if u := c.useByNode[ast.Unparen(e)]; u != nil && u.Call != nil {
		return u
	}
	return nil
}

// CallOf is like [Code.CallAt], but returns nil unless the callee has one of the given keys.
func (c *Code) CallOf(n ast.Node, keys ...string) *Use {
	if u := c.CallAt(n); u != nil && slices.Contains(keys, Key(u.Callee)) {
		return u
	}
	return nil
}

// UsesWithin yields the uses among the nodes that [Code.NodesWithin] yields.
func (c *Code) UsesWithin(top inspector.Cursor) iter.Seq[*Use] {
	return func(yield func(*Use) bool) {
		for cur := range c.NodesWithin(top) {
			u := c.useByNode[cur.Node()]
			if u == nil {
				continue
			}
			if !yield(u) {
				return
			}
		}
	}
}

// PassedTo returns the call that takes u's function as an argument, or nil.
func (c *Code) PassedTo(u *Use) *Use {
	if u.Cursor.ParentEdgeKind() != edge.CallExpr_Args {
		return nil
	}
	return c.CallAt(u.Cursor.Parent().Node())
}

// Node returns the call or, if the function is not called here, the expression that denotes it.
func (u *Use) Node() ast.Node {
	if u.Call != nil {
		return u.Call
	}
	return u.Cursor.Node()
}

// Name returns the function's name as it is written at the use, for a diagnostic.
func (u *Use) Name() string {
	e := ast.Unparen(u.Cursor.Node().(ast.Expr))
	if _, isLiteral := e.(*ast.FuncLit); isLiteral {
		return "this function"
	}
	return types.ExprString(e)
}

// Receiver returns the expression that u's method is selected from, and its type. For a promoted
// method, the type is that of the embedded field. Both results are nil if u is not a method value.
func (c *Code) Receiver(u *Use) (ast.Expr, types.Type) {
	selector, _ := ast.Unparen(u.Cursor.Node().(ast.Expr)).(*ast.SelectorExpr)
	selection := c.info.Selections[selector]
	if selection == nil || selection.Kind() != types.MethodVal {
		return nil, nil
	}
	t := selection.Recv()
	path := selection.Index() // the indexes of the embedded fields, and then of the method
	for _, index := range path[:len(path)-1] {
		if pointer, ok := t.Underlying().(*types.Pointer); ok {
			t = pointer.Elem()
		}
		t = t.Underlying().(*types.Struct).Field(index).Type()
	}
	return selector.X, t
}

// operands returns u's receiver and arguments, in the order of a summary's Operands.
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
