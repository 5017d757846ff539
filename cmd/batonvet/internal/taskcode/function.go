package taskcode

import (
	"go/ast"
	"go/types"
	"iter"

	"golang.org/x/tools/go/ast/inspector"
)

// A Func is a function declaration or literal that has a body.
type Func struct {
	Cursor     inspector.Cursor
	Type       *ast.FuncType
	Body       *ast.BlockStmt
	Signature  *types.Signature
	Object     *types.Func  // nil for a literal
	Parent     *Func        // the function around a literal, if any
	TaskParams []*types.Var // the parameters of type *sched.Task

	Uses   []*Use // the uses in the body, not counting those inside literals
	UsedBy []*Use // the uses of this function
	Roles  Role   // the union of the roles of UsedBy

	// OnLoop reports whether the function is task code.
	OnLoop bool
	// ReachedFrom is the use that makes the function task code. It is nil if the function is
	// task code in its own right, because it takes a task or suspends.
	ReachedFrom *Use

	summary summary

	// hasName reports whether the function is a literal that is the only value of a local variable.
	hasName bool
	// replacesErrors reports whether the function may turn a checkpoint's error into nil or a
	// sentinel error.
	replacesErrors bool

	capturedTasks   []TaskUse    // the tasks of outer functions that it suspends or spawns with
	nilCheckedTasks []*types.Var // the tasks that it compares with nil
}

func (c *Code) findFuncs(root inspector.Cursor) {
	for cur := range root.Preorder((*ast.FuncDecl)(nil), (*ast.FuncLit)(nil)) {
		f := &Func{Cursor: cur, Parent: c.enclosingFunc(cur)}
		switch n := cur.Node().(type) {
		case *ast.FuncDecl:
			obj, ok := c.info.Defs[n.Name].(*types.Func)
			if !ok || n.Body == nil {
				continue
			}
			f.Object = obj
			f.Type = n.Type
			f.Body = n.Body
			f.Signature = obj.Signature()
			c.funcByObject[obj] = f
		case *ast.FuncLit:
			f.Type = n.Type
			f.Body = n.Body
			f.Signature = c.info.TypeOf(n).(*types.Signature)
		}
		for param := range f.Signature.Params().Variables() {
			if IsTask(param.Type()) {
				f.TaskParams = append(f.TaskParams, param)
			}
		}
		f.summary.Operands = make([]operandSummary, len(receiverAndParams(f.Signature)))
		c.funcByNode[cur.Node()] = f
		c.Funcs = append(c.Funcs, f)
	}
}

// enclosingFunc returns the innermost function around cur, or nil.
func (c *Code) enclosingFunc(cur inspector.Cursor) *Func {
	for outer := range cur.Parent().Enclosing((*ast.FuncDecl)(nil), (*ast.FuncLit)(nil)) {
		return c.funcByNode[outer.Node()]
	}
	return nil
}

// Declares reports whether v is declared in f, or in a literal inside f.
func (f *Func) Declares(v *types.Var) bool {
	return f.Cursor.Node().Pos() <= v.Pos() && v.Pos() < f.Body.End()
}

// RunsInPlace reports whether f is a literal that takes no task and runs where it is written, as
// the argument of slices.SortFunc does. Such a literal is treated as a block of its parent.
func (f *Func) RunsInPlace() bool {
	return f.Parent != nil && !f.hasName && f.Roles == Inline && len(f.TaskParams) == 0
}

// Owner returns the function that f's statements count as part of. That is f itself, unless f runs
// in place. Owner returns nil if f is nil.
func (f *Func) Owner() *Func {
	for f != nil && f.RunsInPlace() {
		f = f.Parent
	}
	return f
}

// Nodes yields the nodes of f's body in source order, without entering literals.
func (f *Func) Nodes() iter.Seq[inspector.Cursor] {
	return walk(f.Cursor.Child(f.Body), func(*ast.FuncLit) bool { return false })
}

// NodesWithin yields cur and the nodes under it. It enters only the literals that run in place.
func (c *Code) NodesWithin(cur inspector.Cursor) iter.Seq[inspector.Cursor] {
	return walk(cur, func(literal *ast.FuncLit) bool { return c.funcByNode[literal].RunsInPlace() })
}

// walk yields top and the nodes under it, entering a literal only if enter reports true.
func walk(top inspector.Cursor, enter func(*ast.FuncLit) bool) iter.Seq[inspector.Cursor] {
	return func(yield func(inspector.Cursor) bool) {
		stopped := false
		top.Inspect(nil, func(cur inspector.Cursor) (descend bool) {
			if stopped {
				return false
			}
			if !yield(cur) {
				stopped = true
				return false
			}
			literal, isLiteral := cur.Node().(*ast.FuncLit)
			return !isLiteral || enter(literal)
		})
	}
}
