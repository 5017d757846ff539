package taskcode

import (
	"fmt"
	"slices"

	"golang.org/x/tools/go/analysis"
)

// A summary is what a function's callers need to know of it. It is a fact, so that
// callers in other packages know it too.
type summary struct {
	Acts  Act
	Slots []slot // the receiver, if any, then the parameters

	// Optional means that it asks whether it has a task, and so also serves callers with none.
	Optional bool
}

// A slot is what a function does with one operand.
type slot struct {
	Acts  Act  // with a task
	Roles Role // to a function
}

func (*summary) AFact() {}

func (s *summary) String() string { return fmt.Sprintf("summary%+v", *s) }

func (s *summary) saysNothing() bool {
	return s.Acts == 0 && !slices.ContainsFunc(s.Slots, func(s slot) bool { return s.Roles != Unknown })
}

func (c *Code) summaryOf(u *Use) *summary {
	if s := c.imported[u.Callee]; s != nil {
		return s
	}
	return &u.Target.summary
}

func (c *Code) importSummaries(pass *analysis.Pass) {
	for _, u := range c.Uses {
		if u.Target != nil && !InLibrary(u.Callee) || c.imported[u.Callee] != nil {
			continue
		}
		s := new(summary)
		if _, known := knownRoles[Key(u.Callee)]; known || !pass.ImportObjectFact(u.Callee, s) {
			s = knownSummary(u.Callee)
		}
		c.imported[u.Callee] = s
	}
}

func (c *Code) exportSummaries(pass *analysis.Pass) {
	for _, f := range c.Funcs {
		if f.Object != nil && f.Object.Exported() && !InLibrary(f.Object) && !f.summary.saysNothing() {
			pass.ExportObjectFact(f.Object, &f.summary)
		}
	}
}
