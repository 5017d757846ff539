package batontestsuite

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestBubblesKeepTheRulesOfSynctest(t *testing.T) {
	t.Parallel()
	search := batontest(t, "-runs=50 -json ./bubbles")
	assert.Zero(t, search.status, search)
	tests := search.tests(t)
	assertSearchPassed(t, tests, "TestWait", "TestTimeMovesOnlyWhenAllAreBlocked", "TestMutexWaitCountsAsBlocked",
		"TestEffectsHappenOnce", "TestCapturedStateIsFresh", "TestCleanupEndsAGoroutine", "TestRecoveredPanic",
		"TestParallelBubblesShareALock/a", "TestParallelBubblesShareALock/b")
	assertHas(t, tests["TestSeveralBubbles"].output, "passed in bubble 1", "passed in bubble 2", "passed in bubble 3")
	assert.NotContains(t, tests["TestWithoutABubble"].output, "batontest")
	assertHas(t, search.stderr, "batontest: 12 searched (600 runs, 0 failed…), 0 not searched")
}

func TestAllSearchesWholeTests(t *testing.T) {
	t.Parallel()
	search := batontest(t, "-all -runs=100 -json ./whole")
	assert.Zero(t, search.status, search)
	tests := search.tests(t)
	assertSearchPassed(t, tests, "TestGoleak", "TestSubtestsAndCleanups", "TestSetenv", "TestTempDirAndChdir",
		"TestGenerousTimeout", "TestSleepsAnHour", "TestEventually", "TestDeadline", "TestHandler")
	assert.Equal(t, "pass", tests["TestSubtestsAndCleanups/group/b"].action)
	assert.Equal(t, "skip", tests["TestSkip"].action)
	assertHas(t, tests["TestBubbles"].output, "100 runs passed in bubble 1")
	assertHas(t, tests["TestBubbles/sub"].output, "100 runs passed in bubble 1")
	assertHas(t, search.stderr, "11 searched (1100 runs, 0 failed), 2 not searched", "TestParallelSender: …(@sender)")
}

func TestAllWorksWithTestMain(t *testing.T) {
	t.Parallel()
	search := batontest(t, "-all -runs=100 ./testmain ./fixture")
	assert.Zero(t, search.status, search)
	assertHas(t, search.stdout, "3 searched (300 runs, 0 failed), 0 not searched")
}

func TestAllRunsATestThatUsesBatonAsUsual(t *testing.T) {
	t.Parallel()
	forgetFailuresAfter(t, "ownloop")
	tests := batontest(t, "-all -json ./ownloop").tests(t)
	assert.Equal(t, "pass", tests["TestLoop"].action)
	assert.Equal(t, 1, strings.Count(tests["TestLoop"].output, "the loop has ended"))
	assert.Equal(t, "fail", tests["TestExplore"].action)

	replayed := shell(t, find(t, tests["TestExplore"].output, replayCommand))
	assertHas(t, replayed.stdout, "fuzz: the replay failed: @explore")
}

func TestUnsearchableTestsRunAsUsualAndAreNamed(t *testing.T) {
	t.Parallel()
	cases := []struct{ test, reason, mark string }{
		{"TestSocket", "it opens a real socket", "@socket"},
		{"TestSocketInABubble", "it opens a real socket", "@bubbleSocket"},
		{"TestPipe", "it waits for a real pipe", "@pipe"},
		{"TestSignals", "it listens for signals", "@signals"},
		{"TestSubprocess", "it starts a subprocess", "@subprocess"},
		{"TestGoroutineFromOutside", "a goroutine from outside", "@outside"},
		{"TestNondeterministic", "its order is nondeterministic", "@nondeterministic"},
		{"TestTooManySteps", "it takes too many steps", "@manySteps"},
		{"TestNotReached/bubble", "it is not reached when its test runs alone", "@notReached"},
		{"TestRealClock", "the real clock", "@realClock"},
	}
	search := batontest(t, "-all -runs=20 -json ./unsearchable")
	assert.Zero(t, search.status, search)
	tests := search.tests(t)
	for _, c := range cases {
		t.Run(c.test, func(t *testing.T) {
			why := fmt.Sprintf("…%s…(/…%s)", c.reason, c.mark)
			assert.Equal(t, "pass", tests[c.test].action)
			assertHas(t, tests[c.test].output, "not searched: "+why)
			assertHas(t, search.stderr, "not searched: example.com/user/unsearchable "+c.test+": "+why)
		})
	}
	assertHas(t, search.stderr, fmt.Sprintf("2 searched (…), %d not searched", len(cases)))
	assert.Equal(t, 1, strings.Count(tests["TestSocket"].output, "the clock is real: true"))

	quiet := batontest(t, "-run=InABubble ./unsearchable")
	assertHas(t, quiet.stdout, "0 searched, 1 not searched\n…TestSocketInABubble: it opens a real socket (@bubbleSocket)")
}
