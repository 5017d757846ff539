package checks

import (
	"go/ast"
	"go/types"

	"golang.org/x/tools/go/ast/edge"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

var checkpoint = newCheck("checkpoint", `report a checkpoint's dropped error, and a loop that ignores cancellation

A child's failure is delivered once, as the error of a checkpoint, so dropping that error
loses it. Once a task is canceled all its checkpoints fail at once, so a loop that does
not leave then spins forever. Outside such a loop, assigning to _ is taken as meant.`, func(p pass) {
	for _, f := range p.Funcs {
		if f.OnLoop {
			p.checkLoops(f)
		}
	}
	for _, u := range p.Uses {
		if u.Call != nil && u.In != nil && u.In.OnLoop && p.EffectOf(u).Acts&taskcode.Suspend != 0 {
			p.checkDropped(u)
		}
	}
})

func (p pass) checkDropped(u *taskcode.Use) {
	sig, ok := p.underlying(u.Call.Fun).(*types.Signature)
	if !ok {
		return
	}
	last := taskcode.LastResult(sig)
	call := u.Cursor.Parent().UnparenEnclosing()
	dropped := "the error of " + u.Name() + " is dropped, and with it a cancellation or a child's failure: "
	switch kind := call.ParentEdgeKind(); {
	case kind == edge.ExprStmt_X && taskcode.IsError(last):
		p.report(u.Call, dropped+"return it, or assign it to _ if that is meant",
			p.returnDropped(u, call, sig.Results().Len())...)
	case kind == edge.DeferStmt_Call && taskcode.IsError(last):
		p.report(u.Call, dropped+"use Task.Defer, which keeps the error, and can wait even after cancellation")
	case kind == edge.RangeStmt_X && taskcode.YieldsErrors(last):
		if loop := call.Parent().Node().(*ast.RangeStmt); loop.Value == nil {
			p.report(u.Call, dropped+"take the loop's second value, and return it if it is not nil", p.takeError(u.In, loop)...)
		}
	}
}
