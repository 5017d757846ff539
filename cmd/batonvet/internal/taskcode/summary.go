package taskcode

import (
	"fmt"
	"go/types"
	"slices"
)

// A summary is what a function's callers need to know about it. It is exported as an analysis fact,
// so that callers in other packages know it too.
type summary struct {
	Actions  Actions
	Operands []operandSummary // the receiver, if any, and then the parameters

	// TaskOptional reports whether the function checks that it has a task before using it, and so
	// also serves callers that have none.
	TaskOptional bool
}

// An operandSummary says what a function does with its receiver, or with one of its parameters.
type operandSummary struct {
	Actions Actions // if the operand is a task, what is done with it
	Roles   Role    // if the operand is a function, where it runs
}

func (*summary) AFact() {}

func (s *summary) String() string { return fmt.Sprintf("summary%+v", *s) }

// isEmpty reports whether s holds nothing that is worth exporting.
func (s *summary) isEmpty() bool {
	hasKnownRole := func(operand operandSummary) bool { return operand.Roles != Unknown }
	return s.Actions == 0 && !slices.ContainsFunc(s.Operands, hasKnownRole)
}

func (c *Code) summaryOf(u *Use) *summary {
	if s := c.imported[u.Callee]; s != nil {
		return s
	}
	return &u.Target.summary
}

// importSummaries finds a summary for each function that this package uses but does not summarize
// itself.
func (c *Code) importSummaries() {
	for _, u := range c.Uses {
		summarizedHere := u.Target != nil && !IsBatonAPI(u.Callee)
		if !summarizedHere && c.imported[u.Callee] == nil {
			c.imported[u.Callee] = c.importSummary(u.Callee)
		}
	}
}

// importSummary returns the summary that fn's package exported. It falls back on the tables in
// api.go if there is none, and prefers them for a function that is listed in knownRoles.
func (c *Code) importSummary(fn *types.Func) *summary {
	if _, listed := knownRoles[Key(fn)]; listed {
		return knownSummary(fn)
	}
	s := new(summary)
	if found := c.pass.ImportObjectFact(fn, s); !found {
		return knownSummary(fn)
	}
	return s
}

func (c *Code) exportSummaries() {
	for _, f := range c.Funcs {
		if f.ExportsFacts() && !f.summary.isEmpty() {
			c.pass.ExportObjectFact(f.Object, &f.summary)
		}
	}
}

// ExportsFacts reports whether other packages learn about f through analysis facts. They do if f is
// exported, unless it is part of Baton's API, which api.go describes instead.
func (f *Func) ExportsFacts() bool {
	return f.Object != nil && f.Object.Exported() && !IsBatonAPI(f.Object)
}
