package checks

import (
	"go/ast"
	"go/types"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ast/inspector"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

const replayDoc = `report task code that behaves differently from run to run

The wall clock, its timers, global random numbers and the order of a map are not among a
run's recorded choices, so they break virtual time, searching and replay. A program that
needs none of those can turn this check off.`

var replay = newAnalyzer("replay", replayDoc, (*checker).checkReplay, new(replayFact))

func (c *checker) checkReplay() {
	c.reportHazards(c.findNondeterminism, func() hazardFact { return new(replayFact) })
}

// A replayFact records that an exported function may behave differently from run to run.
type replayFact struct{ Hazard exportedHazard }

func (*replayFact) AFact()                    {}
func (f *replayFact) hazard() *exportedHazard { return &f.Hazard }

const (
	readsWallClock  = "reads the wall clock, which breaks virtual time and replay"
	runsOnWallClock = "runs on the wall clock, which breaks virtual time and replay"
)

// timerAdvice maps the key of each function that starts a real timer to the advice for it.
// time.AfterFunc is left out on purpose: a watchdog, or a callback for sched.Await, uses it to run
// off the loop.
var timerAdvice = map[string]string{
	"time.After":     "use timeout.Do, or primitives.After in a Select",
	"time.NewTimer":  "use timeout.Do, or primitives.After in a Select",
	"time.NewTicker": "use timeout.Tick",
	"time.Tick":      "use timeout.Tick",
}

// findNondeterminism returns a hazard if the node at cur, which is in f, breaks replay.
func (c *checker) findNondeterminism(f *taskcode.Func, cur inspector.Cursor) *hazard {
	u := c.inlineCallAt(cur)
	if u == nil {
		return c.findMapOrder(cur)
	}
	key := taskcode.Key(u.Callee)
	switch {
	case key == "time.Now" || key == "time.Since" || key == "time.Until":
		if c.isForRealDeadline(f, u.Call) || c.isFallbackClock(f) {
			return nil
		}
		return newHazard(u.Call, u.Name(), readsWallClock, "use Task.Now", c.fixWithTaskNow(f, u)...)
	case key == "time.After" && isPlainReceive(cur.UnparenEnclosing().Parent()):
		return nil // The blocking check reports this.
	case timerAdvice[key] != "":
		return newHazard(u.Call, u.Name(), runsOnWallClock, timerAdvice[key])
	case usesGlobalRand(u.Callee):
		return newHazard(u.Call, u.Name(), "differs from run to run, which breaks replay",
			"take a *rand.Rand, which a test can get from Sim.Rand")
	}
	return nil
}

// usesGlobalRand reports whether fn draws from the global source of math/rand or math/rand/v2.
func usesGlobalRand(fn *types.Func) bool {
	path := taskcode.PathOf(fn)
	if path != "math/rand" && path != "math/rand/v2" {
		return false
	}
	return fn.Signature().Recv() == nil && !strings.HasPrefix(fn.Name(), "New") && fn.Name() != "Seed"
}

var setDeadlineName = regexp.MustCompile(`^Set(Read|Write)?Deadline$`)

// isForRealDeadline reports whether f uses a reading of the clock to set the deadline of a real
// socket or file. That is correct, because such a deadline is compared with the wall clock.
func (c *checker) isForRealDeadline(f *taskcode.Func, reading *ast.CallExpr) bool {
	return slices.ContainsFunc(f.Uses, func(u *taskcode.Use) bool {
		if u.Call == nil || u.Callee == nil {
			return false
		}
		if len(u.Call.Args) != 1 || !setDeadlineName.MatchString(u.Callee.Name()) {
			return false
		}
		if _, receiver := c.code.Receiver(u); taskcode.TypeKey(receiver) == "baton/fuzz/simnet.Conn" {
			return false
		}
		deadline := c.values.Resolve(u.Call.Args[0])
		return deadline.Pos() <= reading.Pos() && reading.End() <= deadline.End()
	})
}

// isFallbackClock reports whether f returns only a time.Time and compares something with nil. Such
// a function probably reads the wall clock only when it has not been given another clock.
func (c *checker) isFallbackClock(f *taskcode.Func) bool {
	results := f.Signature.Results()
	if results.Len() != 1 || taskcode.TypeKey(results.At(0).Type()) != "time.Time" {
		return false
	}
	for cur := range f.Nodes() {
		if comparison, ok := cur.Node().(*ast.BinaryExpr); ok && c.code.IsNil(comparison.Y) {
			return true
		}
	}
	return false
}

// fixWithTaskNow rewrites a call of time.Now or time.Since to use the task's clock.
func (c *checker) fixWithTaskNow(f *taskcode.Func, u *taskcode.Use) []analysis.SuggestedFix {
	task := c.taskNameAt(f.Owner(), u.Call.Pos())
	if task == "" {
		return nil
	}
	now := task + ".Now()"
	switch u.Callee.Name() {
	case "Now":
		return suggest("Use "+now, replace(u.Call, now))
	case "Since":
		// The two times must come from the same clock.
		if c.isLoopTimeAfterFixes(f, u.Call.Args[0]) {
			return suggest("Use "+now, replace(u.Call.Fun, now+".Sub"))
		}
	}
	return nil
}

// isLoopTimeAfterFixes reports whether e comes from the loop's clock, or will once the fixes for f
// have been applied.
func (c *checker) isLoopTimeAfterFixes(f *taskcode.Func, e ast.Expr) bool {
	source := c.values.Resolve(e)
	if c.code.CallOf(source, "baton/sched.Task.Now", "baton/sched.Loop.Now") != nil {
		return true
	}
	now := c.code.CallOf(source, "time.Now")
	return now != nil && now.Enclosing == f && !c.isSilenced(now.Call) && !c.isForRealDeadline(f, now.Call)
}
