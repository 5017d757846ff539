package fuzz_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/fuzz/internal/replay"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// version2 holds stored tokens with delays. Neither they nor the steps of their scenarios may change.
var version2 = []struct {
	name     string
	token    string
	scenario fuzz.Scenario
	wantErr  string
}{
	{
		name:     "a timer between two steps",
		token:    "b2_ucgqmagaqq6qtb6qx52qmapqsnrcw",
		scenario: expiresAtStep(3, 6),
		wantErr:  "the entry expired while it was in use",
	},
	{
		name:     "every kind of step",
		token:    "b2_ucgqnigcd3aiipjrcrzaicqcaeaacaabaeaqcaiaaeaagaacaadaeaqcaibqcaibaeaqaaiaamaqeaabaabaaaqc6ceaqaibaaaqiajllwugw",
		scenario: everyKindOfStep,
		wantErr:  "func2 post func e a b c f d 1.002132208s",
	},
	{
		name:     "as many delays as a run may have",
		token:    "b2_ucgqmagaqq6tonil23hbuaidaebqcaibaeaqoaibaebqdpilxonq",
		scenario: outlastsEightTicks,
		wantErr:  "8ms passed",
	},
}

// outlastsEightTicks fails if delays let eight ticks pass during its steps.
func outlastsEightTicks(task *sched.Task, _ *fuzz.Sim) error {
	startTicker(task, ms, doNothing)
	if err := takeSteps(task, 20); err != nil || looptest.Elapsed(task) < 8*ms {
		return err
	}
	return fmt.Errorf("%v passed", looptest.Elapsed(task))
}

func TestTokenOfVersion2Replays(t *testing.T) {
	for _, tt := range version2 {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			assert.EqualError(e, fuzz.Replay(tt.token, tt.scenario, fuzz.Engine(e.Engine)), tt.wantErr)
		})
	}
}

func TestTokenOfVersion2IsDamagedIfRelabeled(t *testing.T) {
	relabeled := "b1_" + strings.TrimPrefix(version2[0].token, "b2_")
	assert.ErrorContains(t, fuzz.Replay(relabeled, mustNotRun(t)), "the token is damaged")
}

func TestTokenOfVersion1ReplaysWithoutDelays(t *testing.T) {
	for _, tt := range version1 {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			assert.EqualError(e, fuzz.Replay(tt.token, tt.scenario, fuzz.Engine(e.Engine), fuzz.Delays(ms)), tt.wantErr)
		})
	}
}

func TestExploreReplaysARequestedTokenWithItsOwnVersionAndDelays(t *testing.T) {
	t.Run("version 1", func(t *testing.T) {
		stored := version1[2]
		t.Setenv("BATON_REPLAY", stored.token)
		found := exploreInTempDir(t, stored.scenario, fuzz.Delays(ms))
		assert.Contains(t, found.errors, "the replay failed: "+stored.wantErr)
		assert.Contains(t, found.errors, "BATON_REPLAY="+stored.token)
	})
	t.Run("version 2", func(t *testing.T) {
		stored := version2[0]
		t.Setenv("BATON_REPLAY", stored.token)
		found := exploreInTempDir(t, stored.scenario)
		assert.Contains(t, found.errors, "the replay failed: "+stored.wantErr)
		assert.Contains(t, found.errors, "BATON_REPLAY="+stored.token)
	})
}

func TestExploreRunsAVersion2SavedFailure(t *testing.T) {
	found := exploreAs(t, "TestVersion2", version2[0].scenario, fuzz.Delays(ms), fuzz.Runs(1))
	assert.Regexp(t, `^fuzz: the saved order \S+ failed: the entry expired`, found.errors)
}

func TestExploreKeepsTheVersionOfASavedFailure(t *testing.T) {
	withTimer := func(fn fuzz.Scenario) fuzz.Scenario {
		return func(task *sched.Task, s *fuzz.Sim) error {
			task.Loop().AfterFunc(ms, func() {})
			return fn(task, s)
		}
	}
	stored := version1[0].token
	explore := func(t *testing.T, fn fuzz.Scenario) *fakeTB {
		t.Chdir(t.TempDir())
		_, err := replay.Save("TestIt", stored)
		require.NoError(t, err)
		return exploreAs(t, "TestIt", fn, fuzz.Delays(ms))
	}
	t.Run("when it fits", func(t *testing.T) {
		found := explore(t, withTimer(racyCounter(2)))
		assert.Regexp(t, `^fuzz: the saved order \S+ failed: an update was lost`, found.errors)
		assert.Contains(t, found.errors, stored)
	})
	t.Run("when it leads to another failure, which is shrunk", func(t *testing.T) {
		found := explore(t, withTimer(racyCounter(3)))
		assert.Regexp(t, `(?s)led to another order that failed: an update was lost.*BATON_REPLAY\W+b1_`, found.errors)
	})
	t.Run("but not for the search that follows", func(t *testing.T) {
		found := explore(t, expiresAtStep(3, 6))
		assert.Regexp(t, `(?s)of seed 0 failed: the entry expired.*BATON_REPLAY\W+b2_`, found.errors)
	})
}

func FuzzDelayedChild(f *testing.F) {
	skipUnlessChild(f)
	fuzz.Fuzz(f, func(task *sched.Task, s *fuzz.Sim) error {
		_ = task.Yield() // From here on, every pick has one candidate, and so reads no input.
		task.Loop().AfterFunc(ms, func() {})
		if err := takeSteps(task, 3); err != nil {
			return err
		}
		return fmt.Errorf("it drew %d at %v", s.Choose(100), looptest.Elapsed(task))
	}, fuzz.Delays(ms), fuzz.Shrink(0))
}

func TestFuzzReadsAnInputByItsVersion(t *testing.T) {
	tests := []struct{ name, input, want string }{
		{"unmarked", "\x07\xff\x09", `it drew 7 at 0s.*BATON_REPLAY\W+b1_`},
		{"marked", "baton:v2:\x07\xff\x09", `it drew 9 at 1ms.*BATON_REPLAY\W+b2_`},
		{"marked, with no delay", "baton:v2:\x07\xef\x00\x09", `it drew 9 at 0s.*BATON_REPLAY\W+b2_`},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			dir := t.TempDir()
			corpus := filepath.Join(dir, "testdata", "fuzz", "FuzzDelayedChild")
			require.NoError(t, os.MkdirAll(corpus, 0o777))
			saved := fmt.Sprintf("go test fuzz v1\n[]byte(%q)\n", tt.input)
			require.NoError(t, os.WriteFile(filepath.Join(corpus, "saved"), []byte(saved), 0o666))
			assert.Regexp(t, "(?s)"+tt.want, runFailingChildIn(t, dir, nil, "-test.run=FuzzDelayedChild/saved"))
		})
	}
}

func TestFuzzSuppliesInputsThatHaveDelays(t *testing.T) {
	output := runFailingChild(t, nil, "-test.run=FuzzDelayedChild")
	assert.Contains(t, output, "is slow: 1ms passes")
	assert.Regexp(t, `it drew \d+ at 0s`, output)
	assert.NotRegexp(t, `BATON_REPLAY\W+b1_`, output)
}
