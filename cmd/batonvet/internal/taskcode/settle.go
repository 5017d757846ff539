package taskcode

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"
)

// settleActs gives each function the effects of what it calls inline. They are only
// ever added, so it ends.
func (c *Code) settleActs() {
	for _, f := range c.Funcs {
		for cur := range f.Nodes() {
			c.notice(f.Host(), cur)
		}
	}
	for changed := true; changed; {
		changed = false
		for _, u := range c.Uses {
			if u.In == nil || u.Roles != Inline {
				continue
			}
			host, e := u.In.Host(), c.EffectOf(u)
			if host.answersErrors || dropsError(u) {
				e.Acts &^= Cancelable
			}
			changed = c.absorb(host, e) || changed
		}
	}
}

// notice records what one node of f says of it.
func (c *Code) notice(f *Func, cur inspector.Cursor) {
	switch n := cur.Node().(type) {
	case *ast.CallExpr:
		if c.CallsBuiltin(n, "panic") {
			f.summary.Acts |= Exit
		}
	case *ast.TypeAssertExpr:
		if n.Type != nil && IsTask(c.info.TypeOf(n.Type)) {
			f.summary.Optional = true
		}
	case *ast.BinaryExpr:
		if v := c.VarOf(n.X); v != nil && IsTask(v.Type()) && c.info.Types[n.Y].IsNil() && !c.refuses(n, cur) {
			f.tested = append(f.tested, v)
			f.summary.Optional = f.summary.Optional || slices.Contains(f.Tasks, v)
		}
	case *ast.ReturnStmt:
		if len(n.Results) > 0 && c.isFixedError(n.Results[len(n.Results)-1]) && c.UnderErrorTest(cur) {
			f.answersErrors = true
		}
	}
}

// refuses reports whether a test for nil only leads to a panic or a new error.
func (c *Code) refuses(test *ast.BinaryExpr, cur inspector.Cursor) bool {
	for guard := range cur.Enclosing((*ast.IfStmt)(nil)) {
		for call := range guard.ChildAt(edge.IfStmt_Body, -1).Preorder((*ast.CallExpr)(nil)) {
			u := c.CallAt(call.Node())
			if c.CallsBuiltin(call.Node(), "panic") || u != nil && (Key(u.Callee) == "errors.New" || Key(u.Callee) == "fmt.Errorf") {
				return test.Op == token.EQL
			}
		}
		break
	}
	return false
}

// isFixedError reports whether e is nil or a sentinel.
func (c *Code) isFixedError(e ast.Expr) bool {
	v := c.VarOf(e)
	return c.info.Types[e].IsNil() || v != nil && v.Kind() == types.PackageVar
}

// UnderErrorTest reports whether cur is in a branch of its function that an error, other
// than by being nil, may have led to.
func (c *Code) UnderErrorTest(cur inspector.Cursor) bool {
	for outer := range cur.Enclosing((*ast.IfStmt)(nil), (*ast.CaseClause)(nil), (*ast.FuncLit)(nil)) {
		var tests []ast.Expr
		switch n := outer.Node().(type) {
		case *ast.FuncLit:
			return false
		case *ast.IfStmt:
			tests = []ast.Expr{n.Cond}
		case *ast.CaseClause:
			tests = n.List
		}
		if slices.ContainsFunc(tests, c.asksAboutError) {
			return true
		}
	}
	return false
}

func (c *Code) asksAboutError(test ast.Expr) bool {
	if equal, ok := test.(*ast.BinaryExpr); ok && equal.Op == token.EQL && c.info.Types[equal.Y].IsNil() {
		return false
	}
	for n := range ast.Preorder(test) {
		if e, ok := n.(ast.Expr); ok && IsError(c.info.TypeOf(e)) {
			return true
		}
	}
	return false
}

func dropsError(u *Use) bool {
	switch parent := u.Cursor.Parent().Parent().Node().(type) {
	case *ast.ExprStmt, *ast.DeferStmt:
		return true
	case *ast.AssignStmt:
		last, _ := parent.Lhs[len(parent.Lhs)-1].(*ast.Ident)
		return last != nil && last.Name == "_"
	}
	return false
}

func (c *Code) absorb(f *Func, e Effect) (changed bool) {
	grow := func(acts *Act, more Act) {
		changed = changed || *acts|more != *acts
		*acts |= more
	}
	grow(&f.summary.Acts, e.Acts)
	for _, b := range e.With {
		f.summary.Optional = f.summary.Optional || slices.Contains(f.tested, b.Task)
		param, captured := c.Parameter(b.Task), Binding{Acts: b.Acts, Task: b.Task}
		if i := slices.Index(operandsOf(f.Signature), param); i >= 0 {
			grow(&f.summary.Slots[i].Acts, b.Acts)
		} else if param != nil && !f.Declares(b.Task) && !slices.Contains(f.captured, captured) {
			f.captured, changed = append(f.captured, captured), true
		}
	}
	return changed
}
