package batontestsuite

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A bug is a test that a search must fail.
type bug struct {
	test       string
	want       []string // what its report has; see pattern
	deviations int      // after shrinking
	isTypical  bool     // Its command is run even with -short.
}

const replayCommand = `To replay it:\n\s+(.*)`

// checkBugs searches a package, and checks that each bug is reported, shrunk, saved and replayed. It
// returns the result of the search.
func checkBugs(t *testing.T, pkg, flags string, bugs []bug) result {
	t.Helper()
	forgetFailuresAfter(t, pkg)
	args := "-json ./" + pkg + " " + flags
	search := batontest(t, args)
	assert.Equal(t, 1, search.status)
	assertHas(t, search.stderr, fmt.Sprintf(" runs, %d failed", len(bugs)))
	found := search.tests(t)
	foundAgain := batontest(t, "-runs=1 "+args).tests(t)

	for _, b := range bugs {
		t.Run(b.test, func(t *testing.T) {
			report := found[b.test].output
			require.Equal(t, "fail", found[b.test].action, report)
			assertHas(t, report, b.want...)
			assert.Equal(t, b.deviations, strings.Count(report, "  > "), report)
			for _, ours := range []string{"goroutines.Run", "harness", "driver", "MaxSteps"} {
				assert.NotContains(t, report, ours)
			}

			saved := find(t, report, `Saved as \S*(testdata/baton/\S+),`)
			assert.FileExists(t, filepath.Join(moduleDir, pkg, saved))
			assertHas(t, foundAgain[b.test].output, "the saved order …"+saved+" failed")
			assertHas(t, foundAgain[b.test].output, b.want...)

			if b.isTypical || !testing.Short() {
				checkReplay(t, report, b.want...)
			}
		})
	}
	return search
}

// checkReplay runs the command in a report.
func checkReplay(t *testing.T, report string, want ...string) {
	t.Helper()
	command := find(t, report, replayCommand)
	replayed := shell(t, command)
	assert.Equal(t, 1, replayed.status)
	assertHas(t, replayed.stdout, "batontest: the replay failed", "1 searched (1 run, 1 failed)")
	assertHas(t, replayed.stdout, want...)
	assert.Equal(t, command, find(t, replayed.stdout, replayCommand))
	assert.FileExists(t, find(t, replayed.stdout, `The timeline is (.*)`))
}

func TestFailuresInBubbles(t *testing.T) {
	t.Parallel()
	search := checkBugs(t, "bubblebugs", "", []bug{
		{test: "TestErrorf", deviations: 1, want: []string{
			"failed: @errorf: the count is 1",
			"log: about to count",
			"printed by the run",
			"counter.(*Counter).AddInTwoSteps #…Mutex.Lock… @write",
			"TestErrorf.func1 …fails a check… @errorf",
		}},
		{test: "TestFailNow", deviations: 1, want: []string{"@failNow: the test was marked as failed"}},
		{test: "TestRequire", deviations: 1, want: []string{"failed: @require", "expected: 2"}},
		{test: "TestAssertOnAnotherGoroutine", deviations: 1, want: []string{"failed: @assert", "expected: 2"}},
		{test: "TestHelper", deviations: 1, want: []string{"failed: @helper: the count is 1"}},
		{test: "TestOuterT", deviations: 1, want: []string{"failed: @outer: the count is 1"}},
		{test: "TestCleanup", deviations: 1, want: []string{"failed: @cleanup: the count is 1"}},
		{test: "TestSubtests/lossy_(it's_so)", deviations: 1, isTypical: true, want: []string{"failed: @subtest"}},
		{test: "TestSecondBubble", deviations: 1, want: []string{"@secondBubble: the count is 1, not 2"}},
		{test: "TestSelect", deviations: 1, want: []string{"@select: the second case was chosen"}},
		{test: "TestEveryOrder", want: []string{"@everyOrder: the count is 3", "It fails in the default order"}},
		{test: "TestPanic", deviations: 1, want: []string{
			"goroutine bubblebugs.closeOnce …panic at @close: close of closed channel",
		}},
		{test: "TestPanicInTheTest", deviations: 1, want: []string{"panic at @nilPointer: …nil pointer"}},
		{test: "TestUnlockOfUnlocked", deviations: 1, want: []string{"unlock of unlocked mutex at @unlock"}},
		{test: "TestExit", deviations: 1, want: []string{"os.Exit was called with status 3 at @exit"}},
		{test: "TestMutexDeadlock", deviations: 1, isTypical: true, want: []string{
			"failed: deadlock",
			"TestMutexDeadlock.func1 #…Mutex.Lock at @backward, held by bubblebugs.forward",
			"bubblebugs.forward #…Mutex.Lock at @forward, held by bubblebugs.TestMutexDeadlock.func1",
		}},
		{test: "TestRWMutexDeadlock", deviations: 2, want: []string{
			"RWMutex.Lock at @writeLock, held by bubblebugs.readTwice",
			"RWMutex.RLock at @secondRead, …bubblebugs.TestRWMutexDeadlock.func1",
		}},
		{test: "TestLeak", deviations: 1, want: []string{"left goroutines behind", "bubblebugs.send #…chan send at @send"}},
		{test: "TestDeadlockWithTemporaryFiles", deviations: 1, want: []string{"waits in select at @temporaryFiles"}},
	})
	assertSearchPassed(t, search.tests(t), "TestSubtests/correct", "TestAfterTheFailures")
}

func TestFailuresWithLongRuns(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	search := checkBugs(t, "slowbugs", "", []bug{
		{test: "TestStackOverflow", deviations: 1, want: []string{"fatal error: stack overflow at @recurse"}},
		{test: "TestHangBesideATicker", deviations: 1, want: []string{"step limit", "waits in chan receive at @hang"}},
		{test: "TestSpin", deviations: 1, want: []string{"step limit", "TestSpin.func1 #… at @spin"}},
	})
	assert.NotContains(t, search.tests(t)["TestSpin"].output, "stuck")
}

func TestFailuresInWholeTests(t *testing.T) {
	t.Parallel()
	search := checkBugs(t, "wholebugs", "-all", []bug{
		{test: "TestAssertion", deviations: 1, want: []string{"failed: @wholeAssertion"}},
		{test: "TestSubtest/outer/lossy", deviations: 1, want: []string{"failed: @wholeSubtest"}},
		{test: "TestParallelSubtests", deviations: 1, want: []string{"failed: @parallelSubtests"}},
		{test: "TestPanicInASubtest", deviations: 1, want: []string{"panic at @wholePanic: an update was lost"}},
		{test: "TestDeadlock", deviations: 1, want: []string{"failed: deadlock", "select at @wholeDeadlock"}},
		{test: "TestTightTimeout", deviations: 1, isTypical: true, want: []string{
			"failed: @tightTimeout", "is slow: 100µs passes",
		}},
		{test: "TestChdir", deviations: 1, want: []string{"failed: @chdir"}},
		{test: "TestBubble", deviations: 1, want: []string{"failed: @wholeBubble"}},
		{test: "TestEveryOrder", want: []string{"failed: @wholeEveryOrder"}},
		{test: "TestPanicInEveryOrder", want: []string{"panic at @everyOrderPanic: always"}},
	})
	assertSearchPassed(t, search.tests(t), "TestAfterTheFailures")
}

func TestFailuresOfTheRaceDetector(t *testing.T) {
	if !*withRace {
		t.Skip("the test needs -with-race")
	}
	t.Parallel()
	race := []string{"failed: data race", "previous write:", "races.raceIfLossy.func1 at @race"}
	search := checkBugs(t, "races", "-all", []bug{
		{test: "TestRaceInABubble", deviations: 1, isTypical: true, want: race},
		{test: "TestRace", deviations: 1, want: race},
		{test: "TestRaceInEveryOrder", want: []string{"failed: data race", "at @everyOrderRace"}},
	})
	assertSearchPassed(t, search.tests(t), "TestNoRace", "TestNoRaceAcrossWait")
}

func TestLeaksFailOnlyWithTheFlag(t *testing.T) {
	t.Parallel()
	allowed := batontest(t, "-all -runs=50 -json ./leaks")
	assertSearchPassed(t, allowed.tests(t), "TestSometimesLeaks", "TestAlwaysLeaks")

	leak := []string{"left goroutines behind", "leaks.receive #…chan receive at @receive"}
	search := checkBugs(t, "leaks", "-all -leaks", []bug{
		{test: "TestSometimesLeaks", deviations: 1, isTypical: true, want: leak},
		{test: "TestAlwaysLeaks", want: leak},
	})
	assertSearchPassed(t, search.tests(t), "TestGoroutineEndsLater")
}

func TestGlobalsGetAProcessForEachRun(t *testing.T) {
	t.Parallel()
	search := checkBugs(t, "globals", "-all -runs=20", []bug{
		{test: "TestBugAndCarriedCount", deviations: 1, want: []string{"failed: @carriedCount", "actual  : 1"}},
		{test: "TestBugOnFirstUse", deviations: 1, isTypical: true, want: []string{"failed: @firstUse"}},
	})
	tests := search.tests(t)
	assertSearchPassed(t, tests, "TestCorrectOnlyOnce", "TestStartsAWorker", "TestUsesTheSameWorker")
	assertHas(t, search.stderr, "5 needed a process per run")

	assert.Equal(t, "fail", tests["TestFailsAsUsual"].action)
	assertHas(t, tests["TestFailsAsUsual"].output, "not searched: …(@failsAsUsual)", "it fails as usual")
	assert.Equal(t, "pass", tests["TestNeedsAnEarlierTest"].action)
	assertHas(t, search.stderr, "TestNeedsAnEarlierTest: …an earlier test…(/…@needsEarlier)")
}
