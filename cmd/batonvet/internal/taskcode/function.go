package taskcode

import (
	"go/ast"
	"go/token"
	"go/types"
	"iter"

	"golang.org/x/tools/go/ast/inspector"
)

// A Func is a function declaration or literal that has a body.
type Func struct {
	Cursor    inspector.Cursor
	Type      *ast.FuncType
	Body      *ast.BlockStmt
	Signature *types.Signature
	Object    *types.Func  // nil for a literal
	Parent    *Func        // the function around a literal, if any
	Tasks     []*types.Var // its parameters of type *sched.Task

	Inner []*Use // the uses that it makes, its literals' aside
	Outer []*Use // the uses made of it
	Roles Role   // all that those give it

	// OnLoop means that it is task code. Through is the use that makes it so, or nil if
	// it takes a task or suspends.
	OnLoop  bool
	Through *Use

	bound    bool // it is the only value of a local variable
	summary  summary
	captured []Binding

	tested        []*types.Var // the tasks that it compares with nil
	answersErrors bool         // it may turn a checkpoint's error into nil or a sentinel
}

func (c *Code) findFuncs(root inspector.Cursor) {
	for cur := range root.Preorder((*ast.FuncDecl)(nil), (*ast.FuncLit)(nil)) {
		f := &Func{Cursor: cur, Parent: c.Enclosing(cur)}
		switch n := cur.Node().(type) {
		case *ast.FuncDecl:
			if f.Object, _ = c.info.Defs[n.Name].(*types.Func); f.Object == nil || n.Body == nil {
				continue
			}
			f.Type, f.Body, f.Signature = n.Type, n.Body, f.Object.Signature()
			c.declared[f.Object] = f
		case *ast.FuncLit:
			f.Type, f.Body, f.Signature = n.Type, n.Body, c.info.TypeOf(n).(*types.Signature)
		}
		for param := range f.Signature.Params().Variables() {
			if IsTask(param.Type()) {
				f.Tasks = append(f.Tasks, param)
			}
		}
		f.summary.Slots = make([]slot, len(operandsOf(f.Signature)))
		c.byNode[cur.Node()] = f
		c.Funcs = append(c.Funcs, f)
	}
}

// Enclosing returns the innermost function around cur, or nil.
func (c *Code) Enclosing(cur inspector.Cursor) *Func {
	for outer := range cur.Parent().Enclosing((*ast.FuncDecl)(nil), (*ast.FuncLit)(nil)) {
		return c.byNode[outer.Node()]
	}
	return nil
}

// Declares reports whether v is one of f's own variables, or its literals'.
func (f *Func) Declares(v *types.Var) bool { return f.contains(v.Pos()) }

func (f *Func) contains(pos token.Pos) bool {
	return f.Cursor.Node().Pos() <= pos && pos < f.Body.End()
}

// Merged reports whether f is a literal that runs where it stands, and so is as good as a
// block of the function around it.
func (f *Func) Merged() bool {
	return f.Parent != nil && !f.bound && f.Roles == Inline && len(f.Tasks) == 0
}

// Host returns the function that f is merged into, or else f.
func (f *Func) Host() *Func {
	for f != nil && f.Merged() {
		f = f.Parent
	}
	return f
}

// Nodes yields f's body in the order of the source, without entering literals.
func (f *Func) Nodes() iter.Seq[inspector.Cursor] {
	return walk(f.Cursor.Child(f.Body), func(ast.Node) bool { return false })
}

// Within yields cur and what is under it, entering only the literals that are merged.
func (c *Code) Within(cur inspector.Cursor) iter.Seq[inspector.Cursor] {
	return walk(cur, func(literal ast.Node) bool { return c.byNode[literal].Merged() })
}

func walk(top inspector.Cursor, enter func(literal ast.Node) bool) iter.Seq[inspector.Cursor] {
	return func(yield func(inspector.Cursor) bool) {
		more := true
		top.Inspect(nil, func(cur inspector.Cursor) bool {
			_, literal := cur.Node().(*ast.FuncLit)
			more = more && yield(cur)
			return more && (!literal || enter(cur.Node()))
		})
	}
}
