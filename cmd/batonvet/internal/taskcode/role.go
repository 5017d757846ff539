package taskcode

import (
	"go/ast"
	"go/types"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"
)

// A Role is a set of the places where a function may run, relative to the code that uses it.
type Role uint8

// The members of a [Role] set.
const (
	Inline    Role = 1 << iota // on the same coroutine
	TaskBody                   // in a new task or scope
	Callback                   // on the loop, with no task running
	Goroutine                  // on a new goroutine
	Offloaded                  // on a goroutine that is meant to block
	Unknown                    // somewhere that the analysis cannot follow

	OffLoop = Goroutine | Offloaded
)

// Has reports whether r contains any of the given roles.
func (r Role) Has(roles Role) bool { return r&roles != 0 }

// Only reports whether r contains some of the given roles, and no others.
func (r Role) Only(roles Role) bool { return r != 0 && r&^roles == 0 }

// addAll adds the members of more to a set, and reports whether the set grew.
func addAll[Set Role | Actions](set *Set, more Set) (grew bool) {
	before := *set
	*set |= more
	return *set != before
}

// propagateRoles computes the role of every use, following function values through the parameters
// of this package's functions. Roles are only ever added, so the iteration terminates.
func (c *Code) propagateRoles() {
	refs := c.findParamRefs()
	for changed := true; changed; {
		changed = false
		for _, u := range c.Uses {
			grew := addAll(&u.Roles, c.roleAt(u.Cursor))
			changed = changed || grew
			if u.Target != nil {
				u.Target.Roles |= u.Roles
			}
		}
		for _, ref := range refs {
			roles := rolesRelativeTo(ref.fn, c.enclosingFunc(ref.cursor), c.roleAt(ref.cursor), map[*Func]bool{})
			grew := addAll(&ref.operand.Roles, roles)
			changed = changed || grew
		}
	}
}

// A paramRef is a place where a function refers to one of its parameters of function type.
type paramRef struct {
	cursor  inspector.Cursor
	fn      *Func           // the function that declares the parameter
	operand *operandSummary // the parameter's entry in fn's summary
}

// findParamRefs returns every reference to a parameter of function type. It gives all other
// parameters the role Unknown.
func (c *Code) findParamRefs() []paramRef {
	var refs []paramRef
	for _, f := range c.Funcs {
		for i, param := range receiverAndParams(f.Signature) {
			operand := &f.summary.Operands[i]
			if _, isFunc := param.Type().Underlying().(*types.Signature); !isFunc {
				operand.Roles = Unknown
				continue
			}
			for cur := range f.Cursor.Preorder((*ast.Ident)(nil)) {
				if c.info.Uses[cur.Node().(*ast.Ident)] == param {
					refs = append(refs, paramRef{cursor: c.funcValueAround(cur), fn: f, operand: operand})
				}
			}
		}
	}
	return refs
}

// rolesRelativeTo converts roles that are relative to inner, which is outer or a literal inside it,
// to roles that are relative to outer. For example, if inner runs on a new goroutine, then so does
// a function that inner calls inline.
func rolesRelativeTo(outer, inner *Func, roles Role, seen map[*Func]bool) Role {
	if inner == outer || !roles.Has(Inline) {
		return roles
	}
	roles &^= Inline
	if !seen[inner] {
		seen[inner] = true
		for _, u := range inner.UsedBy {
			roles |= rolesRelativeTo(outer, u.Enclosing, u.Roles, seen)
		}
	}
	return roles
}

// roleAt returns the role that its context gives the function value at cur.
func (c *Code) roleAt(cur inspector.Cursor) Role {
	parent := cur.Parent()
	kind, index := cur.ParentEdge()
	switch kind {
	case edge.CallExpr_Fun:
		return adjustForGoStmt(parent, Inline)
	case edge.CallExpr_Args:
		return adjustForGoStmt(parent, c.roleOfArgument(parent.Node().(*ast.CallExpr), index))
	case edge.RangeStmt_X:
		return Inline
	case edge.BinaryExpr_X, edge.BinaryExpr_Y:
		return 0 // The function is only compared with nil.
	case edge.ReturnStmt_Results:
		// Assume that an iterator that is made for a task runs on that task.
		f := c.enclosingFunc(cur)
		if len(f.TaskParams) > 0 && IsIterator(f.Signature.Results().At(index).Type()) {
			return Inline
		}
	case edge.KeyValueExpr_Value:
		return c.roleOfField(parent)
	}
	return Unknown
}

// adjustForGoStmt replaces Inline with Goroutine if the call is that of a go statement.
func adjustForGoStmt(call inspector.Cursor, roles Role) Role {
	if call.ParentEdgeKind() == edge.GoStmt_Call && roles.Has(Inline) {
		return roles&^Inline | Goroutine
	}
	return roles
}

// roleOfArgument returns the role of a function value that is the call's argument at index.
func (c *Code) roleOfArgument(call *ast.CallExpr, index int) Role {
	u := c.CallAt(call)
	if u == nil {
		return Unknown
	}
	receivers := len(c.operands(u)) - len(call.Args)
	operands := c.summaryOf(u).Operands
	last := len(operands) - 1 // All variadic arguments share the last parameter.
	return operands[min(receivers+index, last)].Roles
}

// roleOfField returns the role of a function value in a "key: value" pair of a composite literal.
func (c *Code) roleOfField(pair inspector.Cursor) Role {
	field := c.Values.VarOf(pair.Node().(*ast.KeyValueExpr).Key)
	if field == nil {
		return Unknown
	}
	structType := c.info.TypeOf(pair.Parent().Node().(ast.Expr))
	if role, ok := knownRoles[TypeKey(structType)+"."+field.Name()]; ok {
		return role
	}
	return Unknown
}
