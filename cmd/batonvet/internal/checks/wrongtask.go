package checks

import (
	"fmt"
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/analysis"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

const wrongTaskDoc = `report suspending or spawning with a task that is not the running one

A child or a scope must use the task that it is given, not an outer one. A goroutine,
an Offload function and a loop callback have no task, and cannot suspend at all.`

var wrongTask = newAnalyzer("wrongtask", wrongTaskDoc, (*checker).checkWrongTask)

func (c *checker) checkWrongTask() {
	for _, u := range c.code.Uses {
		if u.Roles != taskcode.Inline {
			// If a literal has the same roles at every use, its mistakes are reported inside it.
			reportedInside := u.Callee == nil && u.Target.Roles == u.Roles
			if !reportedInside {
				c.checkOutsideTask(u, u.Roles)
			}
			continue
		}
		// An inline call runs wherever the literal around it runs.
		if owner := u.Enclosing.Owner(); owner != nil && owner.Object == nil {
			c.checkOutsideTask(u, owner.Roles)
			c.checkOuterTask(u, owner)
		}
	}
}

// placesOutsideTask describes each role in which no task is running.
var placesOutsideTask = map[taskcode.Role]struct{ where, advice string }{
	taskcode.Goroutine: {
		where:  "on another goroutine",
		advice: "start a task with Go, not a goroutine, or have the goroutine use Loop.Call",
	},
	taskcode.Offloaded: {
		where:  "in an offloaded function",
		advice: "do that before or after the Offload, and inside it wait on the context",
	},
	taskcode.Callback: {
		where:  "in a loop callback",
		advice: "have the callback start a task with Go, and suspend there",
	},
}

// checkOutsideTask reports u, which runs in the given role, if it suspends where no task is running
// or spawns from another goroutine.
func (c *checker) checkOutsideTask(u *taskcode.Use, role taskcode.Role) {
	place, ok := placesOutsideTask[role]
	if !ok {
		return
	}
	switch {
	case c.code.Does(u, taskcode.Suspend):
		c.report(u.Node(), fmt.Sprintf("%s suspends %s, where no task is running, and panics: %s",
			u.Name(), place.where, place.advice))
	case role != taskcode.Callback && c.spawnsWithEnclosingTask(u):
		c.report(u.Node(), fmt.Sprintf(
			"%s spawns %s, which races with the loop: spawn from a function given to Loop.Post",
			u.Name(), place.where))
	}
}

// spawnsWithEnclosingTask reports whether u spawns with a task of the task code around it. Other
// tasks do not count, because a goroutine may drive a loop of its own and spawn on that.
func (c *checker) spawnsWithEnclosingTask(u *taskcode.Use) bool {
	return slices.ContainsFunc(c.code.EffectOf(u).Tasks, func(task taskcode.TaskUse) bool {
		param := c.values.SourceParam(task.Var)
		return task.Actions.Has(taskcode.Spawn) && param != nil && isEnclosingTask(param, u)
	})
}

// isEnclosingTask reports whether param is a task parameter of a function around u that is either
// task code, or a literal that task code runs on another goroutine.
func isEnclosingTask(param *types.Var, u *taskcode.Use) bool {
	for f := u.Enclosing; f != nil; f = f.Parent {
		if slices.Contains(f.TaskParams, param) {
			startedByTaskCode := f.Roles.Only(taskcode.OffLoop) && f.Parent != nil && f.Parent.OnLoop
			return f.OnLoop || startedByTaskCode
		}
	}
	return false
}

// checkOuterTask reports u if the literal body is the body of a task or a scope, and u suspends or
// spawns with a task from outside it.
func (c *checker) checkOuterTask(u *taskcode.Use, body *taskcode.Func) {
	if body.Roles != taskcode.TaskBody {
		return
	}
	innerName := "the task that this function is given"
	if len(body.TaskParams) == 1 && isNamed(body.TaskParams[0]) {
		innerName = body.TaskParams[0].Name()
	}
	for _, task := range c.code.EffectOf(u).Tasks {
		param := c.values.SourceParam(task.Var)
		if param == nil || body.Declares(param) {
			continue
		}
		if task.Actions.Has(taskcode.Suspend) {
			message := fmt.Sprintf(
				"%s suspends with the outer task %s, which is not the running one, and panics: use %s",
				u.Name(), task.Var.Name(), innerName)
			c.report(u.Node(), message, c.fixWithInnerTask(task, body)...)
			return
		}
		// Giving the outer task a second name, as in "server := t", shows that a sibling is
		// intended.
		if param == task.Var {
			// There is no fix, because the call is legal and a new parent would change who waits.
			c.report(u.Node(), fmt.Sprintf(
				"%s spawns with the outer task %s, so this task will neither wait for the child nor cancel it: use %s",
				u.Name(), task.Var.Name(), innerName))
			return
		}
	}
}

// fixWithInnerTask replaces the outer task with body's own. If body's task parameter has no name,
// the fix gives it the outer task's name instead.
func (c *checker) fixWithInnerTask(outer taskcode.TaskUse, body *taskcode.Func) []analysis.SuggestedFix {
	if outer.Operand == nil || len(body.TaskParams) != 1 {
		return nil
	}
	if outer.Var.Kind() != types.ParamVar {
		return nil // The fix could leave a local variable unused, which does not compile.
	}
	inner := body.TaskParams[0]
	if c.isVisible(inner, outer.Operand.Pos()) {
		return suggest("Use "+inner.Name(), replace(outer.Operand, inner.Name()))
	}
	if isNamed(inner) || body.Type.Params.NumFields() != 1 || !c.canShadow(outer.Var, body) {
		return nil
	}
	param := body.Type.Params.List[0]
	name := outer.Var.Name()
	return suggest("Name the function's own task "+name, replace(span{param.Pos(), param.Type.Pos()}, name+" "))
}

// canShadow reports whether body refers to the outer task only to suspend with it, so that
// shadowing the task changes nothing else.
func (c *checker) canShadow(outer *types.Var, body *taskcode.Func) bool {
	references := 0
	for cur := range body.Cursor.Preorder((*ast.Ident)(nil)) {
		if c.info.Uses[cur.Node().(*ast.Ident)] == outer {
			references++
		}
	}
	suspensions := 0
	for u := range c.code.UsesThatDo(body.Cursor.Child(body.Body), taskcode.Suspend) {
		for _, task := range c.code.EffectOf(u).Tasks {
			if task.Var == outer && task.Operand != nil {
				suspensions++
			}
		}
	}
	return references == suspensions && !body.Declares(outer)
}

func isNamed(v *types.Var) bool { return v.Name() != "" && v.Name() != "_" }
