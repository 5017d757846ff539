package taskcode

import (
	"go/ast"
	"go/types"
	"iter"
	"slices"

	"golang.org/x/tools/go/ast/inspector"
)

// An Act is a set of the things that a function may do before it returns.
type Act uint8

// What a function's own literals do counts only if they are called inline.
const (
	Suspend    Act = 1 << iota // reach a checkpoint
	Cancelable                 // return the error of one that fails once its task is canceled
	Spawn                      // start a task
	Exit                       // panic, or end its goroutine or process
)

// An Effect is what calling a function at one of its uses would do.
type Effect struct {
	Acts Act
	With []Binding
}

// A Binding is a task variable that is used to suspend or to spawn.
type Binding struct {
	Acts    Act
	Task    *types.Var
	Operand ast.Expr // nil if the function has captured the variable
}

// EffectOf returns the effect of u's function, whatever its role. That of a merged
// literal is none, since its body counts as its host's.
func (c *Code) EffectOf(u *Use) (e Effect) {
	if u.Target != nil && u.Target.Merged() {
		return e
	}
	if _, receiver := c.Receiver(u); streamTypes[TypeKey(receiver)] && streamMethods[u.Callee.Name()] {
		return Effect{Acts: Suspend | Cancelable}
	}
	s := c.summaryOf(u)
	e.Acts = s.Acts
	given := false
	for i, operand := range c.operands(u) {
		if i >= len(s.Slots) || s.Slots[i].Acts == 0 || c.info.Types[operand].IsNil() {
			continue
		}
		given = true
		if v := c.VarOf(operand); v != nil && IsTask(v.Type()) {
			e.With = append(e.With, Binding{s.Slots[i].Acts, v, operand})
		}
	}
	if s.Optional && !given {
		return Effect{}
	}
	if u.Target != nil {
		e.With = append(e.With, u.Target.captured...)
	}
	if c.Shields(u) {
		e.Acts &^= Cancelable
	}
	return e
}

// Shields reports whether u may start a task or scope that cancellation does not reach.
func (c *Code) Shields(u *Use) bool {
	if Key(u.Callee) == "baton/sched.Task.Defer" {
		return true
	}
	return u.Call != nil && slices.ContainsFunc(u.Call.Args, func(arg ast.Expr) bool {
		t := c.info.TypeOf(arg)
		if options, ok := t.(*types.Slice); ok {
			t = options.Elem()
		}
		option := c.CallAt(arg)
		return TypeKey(t) == "baton/sched.Option" &&
			(option == nil || !InLibrary(option.Callee) || option.Callee.Name() == "Shielded")
	})
}

// Doing yields the uses under cur that run there, on this coroutine, and do any of the acts.
func (c *Code) Doing(cur inspector.Cursor, acts Act) iter.Seq[*Use] {
	return func(yield func(*Use) bool) {
		for u := range c.UsesWithin(cur) {
			if u.Roles == Inline && c.EffectOf(u).Acts&acts != 0 && !yield(u) {
				return
			}
		}
	}
}

// CallsBuiltin reports whether n is a call of the built-in function with that name.
func (c *Code) CallsBuiltin(n ast.Node, name string) bool {
	call, ok := n.(*ast.CallExpr)
	if !ok {
		return false
	}
	id, ok := ast.Unparen(call.Fun).(*ast.Ident)
	return ok && c.info.Uses[id] == types.Universe.Lookup(name)
}
