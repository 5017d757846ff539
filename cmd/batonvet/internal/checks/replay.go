package checks

import (
	"go/ast"
	"go/token"
	"strings"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ast/inspector"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

var replay = newCheck("replay", `report task code that does not do the same in every run

The wall clock, its timers, global random numbers and the order of a map are not among a
run's recorded choices, so they break virtual time, searching and replay. A program that
needs none of those can turn this check off.`, func(p pass) {
	p.reportHazards(p.findUnrepeatable, func() hazardFact { return new(variesFact) })
}, new(variesFact))

type variesFact struct{ Hazard remoteHazard }

func (*variesFact) AFact()                  {}
func (f *variesFact) hazard() *remoteHazard { return &f.Hazard }

// time.AfterFunc is not here: it is how a watchdog, or a callback for sched.Await, gets off the loop.
var timerMends = map[string]string{
	"time.After":     "use timeout.Do, or primitives.After in a Select",
	"time.NewTimer":  "use timeout.Do, or primitives.After in a Select",
	"time.NewTicker": "use timeout.Tick",
	"time.Tick":      "use timeout.Tick",
}

func (p pass) findUnrepeatable(f *taskcode.Func, cur inspector.Cursor) *hazard {
	u := p.callMadeAt(cur)
	if u == nil {
		return p.findMapOrder(cur)
	}
	switch key := taskcode.Key(u.Callee); {
	case key == "time.Now" || key == "time.Since" || key == "time.Until":
		if !p.setsRealDeadline(cur) {
			return &hazard{u.Call, wording{u.Name(), "reads the wall clock, which breaks virtual time and replay", "use Task.Now"}, p.nowInstead(f, u)}
		}
	case timerMends[key] != "":
		if key != "time.After" || !isPlainReceive(cur.UnparenEnclosing().Parent()) { // that is reported as blocking
			return &hazard{at: u.Call, wording: wording{u.Name(), "runs on the wall clock, which breaks virtual time and replay", timerMends[key]}}
		}
	case isGlobalRandom(u):
		return &hazard{at: u.Call, wording: wording{u.Name(), "differs from run to run, which breaks replay",
			"take a *rand.Rand, which a test can get from Sim.Rand"}}
	}
	return nil
}

func isPlainReceive(cur inspector.Cursor) bool {
	receive, ok := cur.Node().(*ast.UnaryExpr)
	return ok && receive.Op == token.ARROW && !isSelectCase(cur)
}

func isGlobalRandom(u *taskcode.Use) bool {
	path, name := taskcode.PathOf(u.Callee), u.Callee.Name()
	return (path == "math/rand" || path == "math/rand/v2") && u.Callee.Signature().Recv() == nil &&
		!strings.HasPrefix(name, "New") && name != "Seed"
}

// setsRealDeadline reports whether the time at cur is for a socket or file, which compares
// it with the wall clock.
func (p pass) setsRealDeadline(cur inspector.Cursor) bool {
	for outer := range cur.Enclosing((*ast.CallExpr)(nil)) {
		u := p.CallAt(outer.Node())
		if u == nil || u.Callee == nil || !strings.HasPrefix(u.Callee.Name(), "Set") || !strings.HasSuffix(u.Callee.Name(), "Deadline") {
			continue
		}
		_, receiver := p.Receiver(u)
		return taskcode.TypeKey(receiver) != "baton/fuzz/simnet.Conn"
	}
	return false
}

func (p pass) nowInstead(f *taskcode.Func, u *taskcode.Use) []analysis.SuggestedFix {
	task := p.taskAt(f.Host(), u.Call.Pos())
	if task == "" {
		return nil
	}
	now, call := task+".Now()", u.Call
	switch u.Callee.Name() {
	case "Since":
		return fix("Use "+now, replace(call.Fun, now+".Sub"))
	case "Until":
		if !isPath(call.Args[0]) {
			return nil
		}
		return fix("Use "+now, replace(span{call.Pos(), call.Args[0].Pos()}, ""), replace(span{call.Args[0].End(), call.End()}, ".Sub("+now+")"))
	}
	return fix("Use "+now, replace(call, now))
}
