package checks

import (
	"fmt"
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ast/inspector"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

// A hazard is an operation that is wrong only if it is in task code.
type hazard struct {
	at ast.Node
	wording
	fixes []analysis.SuggestedFix
}

// A wording makes the message "What Harm: Mend".
type wording struct{ What, Harm, Mend string }

// A remoteHazard is a hazard that a function would bring to task code in another package.
type remoteHazard struct {
	Wording       wording
	Place, Module string
}

func (h *remoteHazard) String() string { return h.Wording.What }

// A hazardFact is one check's kind of remoteHazard.
type hazardFact interface {
	analysis.Fact
	hazard() *remoteHazard
}

// reportHazards reports what find finds in task code, and in what that calls in other
// packages of the same module. Another module's code is not the user's to mend or silence.
func (p pass) reportHazards(find func(*taskcode.Func, inspector.Cursor) *hazard, newFact func() hazardFact) {
	first := map[*taskcode.Func]*remoteHazard{}
	for _, f := range p.Funcs {
		for cur := range f.Nodes() {
			h, remote := find(f, cur), (*remoteHazard)(nil)
			if h != nil {
				remote = &remoteHazard{h.wording, p.place(h.at.Pos()), taskcode.ModuleOf(p.Pass)}
			} else if h, remote = p.importHazard(cur, newFact()); h == nil {
				continue
			}
			if f.OnLoop {
				p.report(h.at, h.message()+p.howReached(f), h.fixes...)
			} else if first[f] == nil && !p.Silenced(h.at.Pos()) {
				first[f] = remote
			}
		}
	}
	for _, f := range p.Funcs {
		if f.Object == nil || !f.Object.Exported() || taskcode.InLibrary(f.Object) {
			continue
		}
		if remote := p.firstHazard(f, first, map[*taskcode.Func]bool{}); remote != nil {
			fact := newFact()
			*fact.hazard() = *remote
			p.ExportObjectFact(f.Object, fact)
		}
	}
}

func (w wording) message() string { return fmt.Sprintf("%s %s: %s", w.What, w.Harm, w.Mend) }

func (p pass) howReached(f *taskcode.Func) string {
	if f.Through == nil {
		return ""
	}
	return fmt.Sprintf(" (task code gets here from %s)", p.place(f.Through.Node().Pos()))
}

func (p pass) importHazard(cur inspector.Cursor, fact hazardFact) (*hazard, *remoteHazard) {
	u := p.callMadeAt(cur)
	if u == nil || u.Target != nil || !p.ImportObjectFact(u.Callee, fact) || fact.hazard().Module != taskcode.ModuleOf(p.Pass) {
		return nil, nil
	}
	remote := fact.hazard()
	w := remote.Wording
	w.What = fmt.Sprintf("%s leads to %s at %s, which", u.Name(), w.What, remote.Place)
	return &hazard{at: u.Call, wording: w}, remote
}

// firstHazard returns one that calling f would lead to, and that is not reported here.
func (p pass) firstHazard(f *taskcode.Func, first map[*taskcode.Func]*remoteHazard, seen map[*taskcode.Func]bool) *remoteHazard {
	if f.OnLoop || len(f.Tasks) > 0 || seen[f] {
		return nil
	}
	seen[f] = true
	remote := first[f]
	for _, u := range f.Inner {
		if remote == nil && u.Target != nil && p.Continues(u) {
			remote = p.firstHazard(u.Target, first, seen)
		}
	}
	return remote
}

// callMadeAt returns the call of a declared function at cur, if it is made on this coroutine.
func (p pass) callMadeAt(cur inspector.Cursor) *taskcode.Use {
	if u := p.CallAt(cur.Node()); u != nil && u.Call == cur.Node() && u.Callee != nil && u.Roles == taskcode.Inline {
		return u
	}
	return nil
}

// calls returns the call of the function with one of the keys that e is, or nil.
func (p pass) calls(e ast.Expr, keys ...string) *taskcode.Use {
	if u := p.CallAt(e); u != nil && slices.Contains(keys, taskcode.Key(u.Callee)) {
		return u
	}
	return nil
}

// underlying returns that of e's type or, for a type parameter such as ~map[K]V, of its one term.
func (p pass) underlying(e ast.Expr) types.Type {
	t := p.TypesInfo.TypeOf(e).Underlying()
	if constraint, ok := t.(*types.Interface); ok && constraint.NumEmbeddeds() == 1 {
		if union, ok := constraint.EmbeddedType(0).(*types.Union); ok && union.Len() == 1 {
			return union.Term(0).Type().Underlying()
		}
	}
	return t
}
