package checks

import (
	"go/ast"
	"go/token"
	"regexp"
	"slices"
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
		if !p.setsRealDeadline(f, cur) && !p.isFallbackClock(f) {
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
func (p pass) setsRealDeadline(f *taskcode.Func, cur inspector.Cursor) bool {
	return slices.ContainsFunc(f.Inner, func(u *taskcode.Use) bool {
		if u.Call == nil || u.Callee == nil || len(u.Call.Args) != 1 || !deadlineSetter.MatchString(u.Callee.Name()) {
			return false
		}
		_, receiver := p.Receiver(u)
		at := p.origin(u.Call.Args[0])
		return at.Pos() <= cur.Node().Pos() && cur.Node().End() <= at.End() && taskcode.TypeKey(receiver) != "baton/fuzz/simnet.Conn"
	})
}

var deadlineSetter = regexp.MustCompile(`^Set(Read|Write)?Deadline$`)

// isFallbackClock reports whether f gives a time after asking whether it has a clock of its own.
func (p pass) isFallbackClock(f *taskcode.Func) bool {
	if f.Signature.Results().Len() != 1 || taskcode.TypeKey(taskcode.LastResult(f.Signature)) != "time.Time" {
		return false
	}
	for cur := range f.Nodes() {
		if test, ok := cur.Node().(*ast.BinaryExpr); ok && p.TypesInfo.Types[test.Y].IsNil() {
			return true
		}
	}
	return false
}

func (p pass) nowInstead(f *taskcode.Func, u *taskcode.Use) []analysis.SuggestedFix {
	task := p.taskAt(f.Host(), u.Call.Pos())
	now := task + ".Now()"
	switch name := u.Callee.Name(); {
	case task == "":
	case name == "Now":
		return fix("Use "+now, replace(u.Call, now))
	case name == "Since" && p.willBeLoopTime(f, u.Call.Args[0]):
		return fix("Use "+now, replace(u.Call.Fun, now+".Sub"))
	}
	return nil
}

// willBeLoopTime reports whether e is from the loop's clock, or is once f has had its fixes.
func (p pass) willBeLoopTime(f *taskcode.Func, e ast.Expr) bool {
	reading := p.calls(p.origin(e), "time.Now", "baton/sched.Task.Now", "baton/sched.Loop.Now")
	return reading != nil && (taskcode.InLibrary(reading.Callee) ||
		reading.In == f && !p.Silenced(reading.Call.Pos()) && !p.setsRealDeadline(f, reading.Cursor.Parent()))
}
