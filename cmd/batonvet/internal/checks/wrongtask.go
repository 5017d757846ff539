package checks

import (
	"fmt"
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/analysis"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

var wrongTask = newCheck("wrongtask", `report suspending or spawning with a task that is not the running one

A child or a scope must use the task that it is given, not an outer one. A goroutine,
an Offload function and a loop callback have no task, and cannot suspend at all.`, func(p pass) {
	for _, u := range p.Uses {
		effect := p.EffectOf(u)
		if u.Roles != taskcode.Inline {
			// A literal that has one role is reported inside, where the mistake is.
			if u.Callee != nil || u.Target.Roles != u.Roles {
				p.checkTaskless(u, effect, u.Roles)
			}
		} else if host := u.In.Host(); host != nil && host.Object == nil {
			p.checkTaskless(u, effect, host.Roles)
			p.checkOuter(u, effect, host)
		}
	}
})

var tasklessPlaces = map[taskcode.Role]struct{ name, mend string }{
	taskcode.Goroutine: {"on another goroutine", "start a task with Go, not a goroutine, or have the goroutine use Loop.Call"},
	taskcode.Offloaded: {"in an offloaded function", "do that before or after the Offload, and inside it wait on the context"},
	taskcode.Callback:  {"in a loop callback", "have the callback start a task with Go, and suspend there"},
}

// checkTaskless checks a use that runs in the given role.
func (p pass) checkTaskless(u *taskcode.Use, effect taskcode.Effect, role taskcode.Role) {
	place, taskless := tasklessPlaces[role]
	spawnsAbroad := func(b taskcode.Binding) bool {
		// A goroutine may drive a loop of its own, and spawn with that one's tasks.
		param := p.Parameter(b.Task)
		return b.Acts&taskcode.Spawn != 0 && param != nil && p.isTaskOfRunningCode(param, u)
	}
	switch {
	case !taskless:
	case effect.Acts&taskcode.Suspend != 0:
		p.report(u.Node(), fmt.Sprintf("%s suspends %s, where no task is running, and panics: %s", u.Name(), place.name, place.mend))
	case role != taskcode.Callback && slices.ContainsFunc(effect.With, spawnsAbroad):
		p.report(u.Node(), fmt.Sprintf("%s spawns %s, which races with the loop: spawn from a function given to Loop.Post", u.Name(), place.name))
	}
}

// isTaskOfRunningCode reports whether param is the task of task code around u.
func (p pass) isTaskOfRunningCode(param *types.Var, u *taskcode.Use) bool {
	for f := u.In; f != nil; f = f.Parent {
		if slices.Contains(f.Tasks, param) {
			return f.OnLoop || f.Roles.Only(taskcode.OffLoop) && f.Parent != nil && f.Parent.OnLoop
		}
	}
	return false
}

func (p pass) checkOuter(u *taskcode.Use, effect taskcode.Effect, body *taskcode.Func) {
	if body.Roles != taskcode.TaskBody {
		return
	}
	inner := "the task that this function is given"
	if len(body.Tasks) == 1 && isNamed(body.Tasks[0]) {
		inner = body.Tasks[0].Name()
	}
	for _, b := range effect.With {
		param := p.Parameter(b.Task)
		switch {
		case param == nil || body.Declares(param):
		case b.Acts&taskcode.Suspend != 0:
			p.report(u.Node(), fmt.Sprintf("%s suspends with the outer task %s, which is not the running one, and panics: use %s",
				u.Name(), b.Task.Name(), inner), p.useInnerTask(b, body)...)
			return
		case param == b.Task: // a second name for the task is taken as meant
			// There is no fix: the call is legal, and a new parent changes who waits for whom.
			p.report(u.Node(), fmt.Sprintf("%s spawns with the outer task %s, so this task will neither wait for the child nor cancel it: use %s",
				u.Name(), b.Task.Name(), inner))
			return
		}
	}
}

func (p pass) useInnerTask(b taskcode.Binding, body *taskcode.Func) []analysis.SuggestedFix {
	if b.Operand == nil || len(body.Tasks) != 1 || b.Task.Kind() != types.ParamVar { // a local one might be left unused
		return nil
	}
	if inner := body.Tasks[0]; p.visible(inner, b.Operand.Pos()) {
		return fix("Use "+inner.Name(), replace(b.Operand, inner.Name()))
	}
	if isNamed(body.Tasks[0]) || body.Type.Params.NumFields() != 1 || !p.onlySuspendsWith(b.Task, body) {
		return nil
	}
	field := body.Type.Params.List[0]
	return fix("Name the function's own task "+b.Task.Name(), replace(span{field.Pos(), field.Type.Pos()}, b.Task.Name()+" "))
}

// onlySuspendsWith reports whether body would lose nothing if task were shadowed in it.
func (p pass) onlySuspendsWith(task *types.Var, body *taskcode.Func) bool {
	mentions := 0
	for cur := range body.Cursor.Preorder((*ast.Ident)(nil)) {
		if p.TypesInfo.Uses[cur.Node().(*ast.Ident)] == task {
			mentions++
		}
	}
	for u := range p.Doing(body.Cursor.Child(body.Body), taskcode.Suspend) {
		for _, b := range p.EffectOf(u).With {
			if b.Task == task && b.Operand != nil {
				mentions--
			}
		}
	}
	return mentions == 0 && !body.Declares(task)
}

func isNamed(v *types.Var) bool { return v.Name() != "" && v.Name() != "_" }
