package taskcode

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"
)

// propagateActions adds to each function's summary the effects of the functions that it calls
// inline. Effects are only ever added, so the iteration terminates.
func (c *Code) propagateActions() {
	for _, f := range c.Funcs {
		for cur := range f.Nodes() {
			c.scanNode(f.Owner(), cur)
		}
	}
	for changed := true; changed; {
		changed = false
		for _, u := range c.Uses {
			if u.Enclosing == nil || u.Roles != Inline {
				continue
			}
			caller := u.Enclosing.Owner()
			effect := c.EffectOf(u)
			if caller.replacesErrors || dropsError(u) {
				effect.Actions &^= Cancelable
			}
			grew := c.addEffect(caller, effect)
			changed = changed || grew
		}
	}
}

// addEffect adds the effect of an inline call to the summary of the caller f, and reports whether
// the summary grew.
func (c *Code) addEffect(f *Func, effect Effect) (changed bool) {
	changed = addAll(&f.summary.Actions, effect.Actions)
	for _, task := range effect.Tasks {
		if slices.Contains(f.nilCheckedTasks, task.Var) {
			f.summary.TaskOptional = true
		}
		param := c.Values.SourceParam(task.Var)
		if i := slices.Index(receiverAndParams(f.Signature), param); i >= 0 {
			grew := addAll(&f.summary.Operands[i].Actions, task.Actions)
			changed = changed || grew
			continue
		}
		captured := TaskUse{Actions: task.Actions, Var: task.Var}
		if param != nil && !f.Declares(task.Var) && !slices.Contains(f.capturedTasks, captured) {
			f.capturedTasks = append(f.capturedTasks, captured)
			changed = true
		}
	}
	return changed
}

// scanNode records what a single node shows about f, without regard to any other function.
func (c *Code) scanNode(f *Func, cur inspector.Cursor) {
	switch n := cur.Node().(type) {
	case *ast.CallExpr:
		if c.CallsBuiltin(n, "panic") {
			f.summary.Actions |= Exit
		}
	case *ast.TypeAssertExpr:
		if n.Type != nil && IsTask(c.info.TypeOf(n.Type)) {
			f.summary.TaskOptional = true
		}
	case *ast.BinaryExpr:
		v := c.Values.VarOf(n.X)
		comparesTaskWithNil := v != nil && IsTask(v.Type()) && c.IsNil(n.Y)
		if !comparesTaskWithNil || c.rejectsNil(n, cur) {
			return
		}
		f.nilCheckedTasks = append(f.nilCheckedTasks, v)
		if slices.Contains(f.TaskParams, v) {
			f.summary.TaskOptional = true
		}
	case *ast.ReturnStmt:
		if len(n.Results) == 0 {
			return
		}
		if c.isNilOrSentinel(n.Results[len(n.Results)-1]) && c.InErrorBranch(cur) {
			f.replacesErrors = true
		}
	}
}

// rejectsNil reports whether the comparison at cur is "x == nil", and the innermost if statement
// around it panics or creates an error. Such a function requires its task.
func (c *Code) rejectsNil(comparison *ast.BinaryExpr, cur inspector.Cursor) bool {
	if comparison.Op != token.EQL {
		return false
	}
	for ifStmt := range cur.Enclosing((*ast.IfStmt)(nil)) {
		return c.panicsOrCreatesError(ifStmt.ChildAt(edge.IfStmt_Body, -1))
	}
	return false
}

func (c *Code) panicsOrCreatesError(block inspector.Cursor) bool {
	for call := range block.Preorder((*ast.CallExpr)(nil)) {
		if c.CallsBuiltin(call.Node(), "panic") || c.CallOf(call.Node(), "errors.New", "fmt.Errorf") != nil {
			return true
		}
	}
	return false
}

// isNilOrSentinel reports whether e is nil or a package-level variable.
func (c *Code) isNilOrSentinel(e ast.Expr) bool {
	if c.IsNil(e) {
		return true
	}
	v := c.Values.VarOf(e)
	return v != nil && v.Kind() == types.PackageVar
}

// InErrorBranch reports whether cur is in a branch of its function that may have been taken because
// of an error.
func (c *Code) InErrorBranch(cur inspector.Cursor) bool {
	for outer := range cur.Enclosing((*ast.IfStmt)(nil), (*ast.CaseClause)(nil), (*ast.FuncLit)(nil)) {
		var conditions []ast.Expr
		switch n := outer.Node().(type) {
		case *ast.FuncLit:
			return false
		case *ast.IfStmt:
			conditions = []ast.Expr{n.Cond}
		case *ast.CaseClause:
			conditions = n.List
		}
		if slices.ContainsFunc(conditions, c.testsForError) {
			return true
		}
	}
	return false
}

// testsForError reports whether a condition involves an error, and is not simply "x == nil".
func (c *Code) testsForError(cond ast.Expr) bool {
	if binary, ok := cond.(*ast.BinaryExpr); ok && binary.Op == token.EQL && c.IsNil(binary.Y) {
		return false
	}
	for n := range ast.Preorder(cond) {
		if e, ok := n.(ast.Expr); ok && IsError(c.info.TypeOf(e)) {
			return true
		}
	}
	return false
}

// dropsError reports whether the statement around the call u discards the call's last result.
func dropsError(u *Use) bool {
	call := u.Cursor.Parent()
	switch stmt := call.Parent().Node().(type) {
	case *ast.ExprStmt, *ast.DeferStmt:
		return true
	case *ast.AssignStmt:
		last, ok := stmt.Lhs[len(stmt.Lhs)-1].(*ast.Ident)
		return ok && last.Name == "_"
	}
	return false
}
