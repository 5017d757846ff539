package checks

import (
	"fmt"
	"go/ast"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ast/inspector"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

// A hazard is an operation that is a mistake in task code but is fine elsewhere, such as a call of
// time.Sleep. The blocking and replay checks look for hazards.
type hazard struct {
	node    ast.Node
	message hazardMessage
	fixes   []analysis.SuggestedFix
}

func newHazard(node ast.Node, operation, problem, advice string, fixes ...analysis.SuggestedFix) *hazard {
	message := hazardMessage{Operation: operation, Problem: problem, Advice: advice}
	return &hazard{node: node, message: message, fixes: fixes}
}

// A hazardMessage is the text of a hazard's diagnostic, in parts.
type hazardMessage struct {
	Operation string // for example, "time.Sleep"
	Problem   string // for example, "blocks the loop"
	Advice    string // for example, "use Task.Sleep"
}

func (m hazardMessage) text() string {
	return fmt.Sprintf("%s %s: %s", m.Operation, m.Problem, m.Advice)
}

// An exportedHazard is a hazard that an exported function leads to, outside its own package's task
// code. It is reported where task code in another package calls that function.
type exportedHazard struct {
	Message  hazardMessage
	Position string // the file and line of the operation
	Module   string
}

func (h *exportedHazard) String() string { return h.Message.Operation }

// A hazardFact is an analysis fact that holds an exportedHazard. There is one implementation for
// each check, because two analyzers cannot share a fact type.
type hazardFact interface {
	analysis.Fact
	hazard() *exportedHazard
}

// A hazardFinder returns the hazard at a node of the function f, or nil.
type hazardFinder func(f *taskcode.Func, cur inspector.Cursor) *hazard

// reportHazards reports the hazards in this package's task code, and exports facts about those in
// its other functions.
func (c *checker) reportHazards(find hazardFinder, newFact func() hazardFact) {
	unreported := map[*taskcode.Func]*exportedHazard{} // the first hazard in each function
	for _, f := range c.code.Funcs {
		for cur := range f.Nodes() {
			var origin *exportedHazard
			h := find(f, cur)
			if h != nil {
				origin = c.exportable(h)
			} else {
				h, origin = c.importHazard(cur, newFact())
			}

			switch {
			case h == nil:
			case f.OnLoop:
				c.report(h.node, h.message.text()+c.howReached(f), h.fixes...)
			case unreported[f] == nil && !c.isSilenced(h.node):
				unreported[f] = origin
			}
		}
	}

	for _, f := range c.code.Funcs {
		if !f.ExportsFacts() {
			continue
		}
		if origin := c.firstUnreported(f, unreported, map[*taskcode.Func]bool{}); origin != nil {
			fact := newFact()
			*fact.hazard() = *origin
			c.pass.ExportObjectFact(f.Object, fact)
		}
	}
}

func (c *checker) exportable(h *hazard) *exportedHazard {
	return &exportedHazard{Message: h.message, Position: c.fileAndLine(h.node), Module: taskcode.ModuleOf(c.pass)}
}

// howReached returns the suffix of a diagnostic that explains why f is task code, or "" if that is
// obvious.
func (c *checker) howReached(f *taskcode.Func) string {
	if f.ReachedFrom == nil {
		return ""
	}
	return fmt.Sprintf(" (task code gets here from %s)", c.fileAndLine(f.ReachedFrom.Node()))
}

// importHazard checks whether cur is a call into another package that leads to a hazard. If so, it
// returns a hazard at the call, and the original. It ignores hazards in other modules, because the
// user can neither fix nor silence those.
func (c *checker) importHazard(cur inspector.Cursor, fact hazardFact) (atCall *hazard, origin *exportedHazard) {
	u := c.inlineCallAt(cur)
	if u == nil || u.Target != nil {
		return nil, nil
	}
	found := c.pass.ImportObjectFact(u.Callee, fact)
	origin = fact.hazard()
	if !found || origin.Module != taskcode.ModuleOf(c.pass) {
		return nil, nil
	}
	operation := fmt.Sprintf("%s leads to %s at %s, which", u.Name(), origin.Message.Operation, origin.Position)
	return newHazard(u.Call, operation, origin.Message.Problem, origin.Message.Advice), origin
}

// firstUnreported returns the first of the unreported hazards that a call of f leads to, or nil.
func (c *checker) firstUnreported(
	f *taskcode.Func, unreported map[*taskcode.Func]*exportedHazard, seen map[*taskcode.Func]bool,
) *exportedHazard {
	if f.OnLoop || len(f.TaskParams) > 0 || seen[f] {
		return nil
	}
	seen[f] = true
	if h := unreported[f]; h != nil {
		return h
	}
	for _, u := range f.Uses {
		if u.Target == nil || !c.code.StaysOnLoop(u) {
			continue
		}
		if h := c.firstUnreported(u.Target, unreported, seen); h != nil {
			return h
		}
	}
	return nil
}
