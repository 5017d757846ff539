package taskcode

import (
	"go/ast"
	"go/types"
	"iter"
	"slices"

	"golang.org/x/tools/go/ast/inspector"
)

// Actions is a set of things that a function may do before it returns. What the literals inside a
// function do counts only if they are called inline.
type Actions uint8

// The members of an [Actions] set.
const (
	Suspend    Actions = 1 << iota // reach a checkpoint
	Cancelable                     // return a checkpoint's error, and so fail in a canceled task
	Spawn                          // start a task
	Exit                           // panic, or end the goroutine or the process
)

// Has reports whether a contains any of the given actions.
func (a Actions) Has(actions Actions) bool { return a&actions != 0 }

// An Effect is what a function would do if it were called at one of its uses.
type Effect struct {
	Actions Actions
	Tasks   []TaskUse // the task variables that it suspends or spawns with
}

// A TaskUse records that a task variable is used to suspend or to spawn.
type TaskUse struct {
	Actions Actions
	Var     *types.Var
	Operand ast.Expr // the receiver or argument that passes Var; nil if the function captures it
}

// EffectOf returns the effect of u's function, whatever its role. A literal that runs in place has
// no effect of its own, because its body counts as part of its [Func.Owner].
func (c *Code) EffectOf(u *Use) Effect {
	if u.Target != nil && u.Target.RunsInPlace() {
		return Effect{}
	}
	_, receiver := c.Receiver(u)
	if streamTypes[TypeKey(receiver)] && streamMethods[u.Callee.Name()] {
		return Effect{Actions: Suspend | Cancelable}
	}

	s := c.summaryOf(u)
	effect := Effect{Actions: s.Actions}
	passesTask := false
	for i, operand := range c.operands(u) {
		if i >= len(s.Operands) || s.Operands[i].Actions == 0 || c.IsNil(operand) {
			continue
		}
		passesTask = true
		if v := c.Values.VarOf(operand); v != nil && IsTask(v.Type()) {
			use := TaskUse{Actions: s.Operands[i].Actions, Var: v, Operand: operand}
			effect.Tasks = append(effect.Tasks, use)
		}
	}
	if s.TaskOptional && !passesTask {
		return Effect{}
	}
	if u.Target != nil {
		effect.Tasks = append(effect.Tasks, u.Target.capturedTasks...)
	}
	if c.MayShield(u) {
		effect.Actions &^= Cancelable
	}
	return effect
}

// Does reports whether the effect of u includes any of the given actions.
func (c *Code) Does(u *Use, actions Actions) bool { return c.EffectOf(u).Actions.Has(actions) }

// UsesThatDo yields the uses under cur that are called inline and do any of the given actions.
func (c *Code) UsesThatDo(cur inspector.Cursor, actions Actions) iter.Seq[*Use] {
	return func(yield func(*Use) bool) {
		for u := range c.UsesWithin(cur) {
			if u.Roles != Inline || !c.Does(u, actions) {
				continue
			}
			if !yield(u) {
				return
			}
		}
	}
}

// MayShield reports whether u may start a task or a scope that cancellation does not reach.
func (c *Code) MayShield(u *Use) bool {
	if Key(u.Callee) == "baton/sched.Task.Defer" {
		return true
	}
	return u.Call != nil && slices.ContainsFunc(u.Call.Args, c.mayBeShieldedOption)
}

// mayBeShieldedOption reports whether arg is sched.Shielded(), or is an option or a slice of
// options whose value is unknown.
func (c *Code) mayBeShieldedOption(arg ast.Expr) bool {
	t := c.info.TypeOf(arg)
	if options, ok := t.(*types.Slice); ok {
		t = options.Elem()
	}
	if TypeKey(t) != "baton/sched.Option" {
		return false
	}
	option := c.CallAt(arg)
	isKnown := option != nil && IsBatonAPI(option.Callee)
	return !isKnown || option.Callee.Name() == "Shielded"
}
