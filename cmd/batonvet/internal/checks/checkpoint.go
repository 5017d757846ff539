package checks

import (
	"go/ast"
	"go/types"

	"golang.org/x/tools/go/ast/edge"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

const checkpointDoc = `report a checkpoint's dropped error, and a loop that ignores cancellation

A child's failure is delivered once, as the error of a checkpoint, so dropping that error
loses the failure. Once a task is canceled, all its checkpoints fail immediately, so a loop
that ignores their errors spins forever. Outside such a loop, assigning the error to _
shows that dropping it is intended.`

var checkpoint = newAnalyzer("checkpoint", checkpointDoc, (*checker).checkCheckpoints)

func (c *checker) checkCheckpoints() {
	for _, f := range c.code.Funcs {
		if f.OnLoop {
			c.checkEndlessLoops(f)
		}
	}
	for _, u := range c.code.Uses {
		inTaskCode := u.Enclosing != nil && u.Enclosing.OnLoop
		if u.Call != nil && inTaskCode && c.code.Does(u, taskcode.Suspend) {
			c.checkDroppedError(u)
		}
	}
}

// checkDroppedError reports the call u, which is a checkpoint, if its error is silently dropped.
func (c *checker) checkDroppedError(u *taskcode.Use) {
	sig, ok := c.underlyingType(u.Call.Fun).(*types.Signature)
	if !ok {
		return
	}
	result := taskcode.LastResult(sig)
	call := u.Cursor.Parent().UnparenEnclosing()
	position := call.ParentEdgeKind()
	problem := "the error of " + u.Name() + " is dropped, and with it a cancellation or a child's failure: "

	switch {
	case position == edge.ExprStmt_X && taskcode.IsError(result):
		fixes := c.fixDroppedError(u, call, sig.Results().Len())
		c.report(u.Call, problem+"return it, or assign it to _ if that is intended", fixes...)
	case position == edge.DeferStmt_Call && taskcode.IsError(result):
		c.report(u.Call, problem+"use Task.Defer, which keeps the error, and can wait even after cancellation")
	case position == edge.RangeStmt_X && taskcode.YieldsErrors(result):
		if loop := call.Parent().Node().(*ast.RangeStmt); loop.Value == nil {
			fixes := c.fixDroppedRangeError(u.Enclosing, loop)
			c.report(u.Call, problem+"take the loop's second value, and return it if it is not nil", fixes...)
		}
	}
}
