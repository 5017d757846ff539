package taskcode

import (
	"go/ast"
	"go/types"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"
)

// A Role is a set of the ways in which a function may come to be called.
type Role uint8

// Each is seen from the place where the function is used.
const (
	Inline    Role = 1 << iota // on this coroutine
	TaskBody                   // in a new task or scope
	Callback                   // by the loop, with no task running
	Goroutine                  // on a new goroutine
	Offloaded                  // on one that is meant to block
	Unknown

	OffLoop = Goroutine | Offloaded
)

// Only reports whether r has some of the given roles, and no others.
func (r Role) Only(roles Role) bool { return r != 0 && r&^roles == 0 }

// settleRoles follows function values through the parameters of this package's functions.
// Roles are only ever added, so it ends.
func (c *Code) settleRoles() {
	mentions := c.mentionsOfParameters()
	for changed := true; changed; {
		changed = false
		grow := func(roles *Role, more Role) {
			changed = changed || *roles|more != *roles
			*roles |= more
		}
		for _, u := range c.Uses {
			if grow(&u.Roles, c.roleAt(u.Cursor)); u.Target != nil {
				u.Target.Roles |= u.Roles
			}
		}
		for _, m := range mentions {
			grow(&m.slot.Roles, seenFrom(m.owner, c.Enclosing(m.cursor), c.roleAt(m.cursor), map[*Func]bool{}))
		}
	}
}

// A mention is a place where a function uses a parameter that may be a function.
type mention struct {
	cursor inspector.Cursor
	owner  *Func
	slot   *slot
}

func (c *Code) mentionsOfParameters() (mentions []mention) {
	for _, f := range c.Funcs {
		for i, operand := range operandsOf(f.Signature) {
			if _, isFunc := operand.Type().Underlying().(*types.Signature); !isFunc {
				f.summary.Slots[i].Roles = Unknown
				continue
			}
			for cur := range f.Cursor.Preorder((*ast.Ident)(nil)) {
				if c.info.Uses[cur.Node().(*ast.Ident)] == operand {
					mentions = append(mentions, mention{c.wholeValue(cur), f, &f.summary.Slots[i]})
				}
			}
		}
	}
	return mentions
}

// seenFrom turns the roles that something has in a literal into those that it has for the
// literal's owner: what a goroutine calls inline is on that goroutine.
func seenFrom(owner, literal *Func, roles Role, seen map[*Func]bool) Role {
	if literal == owner || roles&Inline == 0 {
		return roles
	}
	roles &^= Inline
	if !seen[literal] {
		seen[literal] = true
		for _, u := range literal.Outer {
			roles |= seenFrom(owner, u.In, u.Roles, seen)
		}
	}
	return roles
}

// roleAt returns what becomes of the function value at cur.
func (c *Code) roleAt(cur inspector.Cursor) Role {
	parent := cur.Parent()
	switch kind, i := cur.ParentEdge(); kind {
	case edge.CallExpr_Fun:
		return afterGo(parent, Inline)
	case edge.CallExpr_Args:
		return afterGo(parent, c.roleOfArgument(parent.Node().(*ast.CallExpr), i))
	case edge.RangeStmt_X:
		return Inline
	case edge.BinaryExpr_X, edge.BinaryExpr_Y: // compared with nil
		return 0
	case edge.ReturnStmt_Results: // an iterator that is made for a task is taken to run on it
		if f := c.Enclosing(cur); len(f.Tasks) > 0 && IsIterator(f.Signature.Results().At(i).Type()) {
			return Inline
		}
	case edge.KeyValueExpr_Value:
		field := c.VarOf(parent.Node().(*ast.KeyValueExpr).Key)
		if field != nil {
			holder := c.info.TypeOf(parent.Parent().Node().(ast.Expr))
			if role, ok := knownRoles[TypeKey(holder)+"."+field.Name()]; ok {
				return role
			}
		}
	}
	return Unknown
}

// IsIterator reports whether t is an iter.Seq or an iter.Seq2.
func IsIterator(t types.Type) bool { return TypeKey(t) == "iter.Seq" || TypeKey(t) == "iter.Seq2" }

func afterGo(call inspector.Cursor, roles Role) Role {
	if call.ParentEdgeKind() == edge.GoStmt_Call && roles&Inline != 0 {
		return roles&^Inline | Goroutine
	}
	return roles
}

func (c *Code) roleOfArgument(call *ast.CallExpr, i int) Role {
	u := c.CallAt(call)
	if u == nil {
		return Unknown
	}
	slots := c.summaryOf(u).Slots
	i += len(c.operands(u)) - len(call.Args)
	return slots[min(i, len(slots)-1)].Roles
}
