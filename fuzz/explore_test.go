package fuzz_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

// A witness is a test that only notes what it is told.
type witness struct {
	testing.TB
	name, errors, logs, artifacts string
}

func (w *witness) Name() string                      { return w.name }
func (w *witness) ArtifactDir() string               { return w.artifacts }
func (w *witness) Errorf(format string, args ...any) { w.errors += fmt.Sprintf(format, args...) + "\n" }
func (w *witness) Logf(format string, args ...any)   { w.logs += fmt.Sprintf(format, args...) + "\n" }

func exploreHere(t *testing.T, name string, fn fuzz.Scenario, opts ...fuzz.Option) *witness {
	w := &witness{TB: t, name: name, artifacts: t.TempDir()}
	fuzz.Explore(w, fn, opts...)
	return w
}

// explore works in a new folder.
func explore(t *testing.T, fn fuzz.Scenario, opts ...fuzz.Option) *witness {
	t.Chdir(t.TempDir())
	return exploreHere(t, "TestIt", fn, opts...)
}

func only(t *testing.T, pattern ...string) (path, text string) {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(pattern...))
	require.NoError(t, err)
	require.Len(t, paths, 1)
	data, err := os.ReadFile(paths[0])
	require.NoError(t, err)
	return paths[0], string(data)
}

var tokenText = regexp.MustCompile(`b1_[a-z2-7]+`)

func TestAFailureIsReportedSavedAndRunFirstFromThenOn(t *testing.T) {
	w := explore(t, lostUpdate(3, false))
	assert.Regexp(t, `(?s)^fuzz: run \d+ of seed 0 failed: an update was lost\n.*\n> \d.*BATON_REPLAY.*b1_\w+.*\^TestIt\$.*Saved as testdata`, w.errors)
	_, recorded := only(t, w.artifacts, "*.jsonl")
	_, err := trace.Read(strings.NewReader(recorded))
	require.NoError(t, err)
	_, page := only(t, w.artifacts, "*.html")
	assert.Contains(t, page, "deviation: ")

	path, saved := only(t, "testdata", "baton", "TestIt", "*.txt")
	token := tokenText.FindString(w.errors)
	for _, text := range []string{saved, "\ufeff" + strings.ReplaceAll(saved, "\n", "\r\n\r\n"), "\xff\xfe" + strings.Join(strings.Split(token+"\n", ""), "\x00") + "\x00"} {
		require.NoError(t, os.WriteFile(path, []byte(text), 0o666))
		again := exploreHere(t, "TestIt", lostUpdate(3, false), fuzz.Runs(1))
		assert.Contains(t, again.errors, "the saved order "+path+" failed: an update was lost")
		assert.Contains(t, again.errors, token)
	}
	assert.Empty(t, exploreHere(t, "TestIt/sub", lostUpdate(3, false), fuzz.Runs(1)).errors, "it is one test's")

	mended := exploreHere(t, "TestIt", lostUpdate(3, true), fuzz.Runs(9))
	assert.Equal(t, []string{"", "fuzz: 9 runs of seed 0 passed; there may be other orders\n"}, []string{mended.errors, mended.logs})
	changed := exploreHere(t, "TestIt", lostUpdate(1, true))
	assert.Empty(t, changed.errors)
	assert.Contains(t, changed.logs, path+" does not fit this scenario, so it was not replayed")
	assert.Contains(t, exploreHere(t, "TestIt", lostUpdate(4, false)).errors, "does not fit this scenario, but led to another order that failed")

	require.NoError(t, os.WriteFile(path, []byte(token[:20]), 0o666))
	assert.Contains(t, exploreHere(t, "TestIt", lostUpdate(3, true)).errors, path+": fuzz: the token is damaged")
}

func TestAVersion1SavedFailureIsRun(t *testing.T) {
	w := exploreHere(t, "TestVersion1/a b", version1[0].scenario, fuzz.Runs(1))
	assert.Regexp(t, `^fuzz: the saved order \S+ failed: an update was lost`, w.errors)
}

func TestAnyTestsNameGivesAFolderOfItsOwn(t *testing.T) {
	t.Chdir(t.TempDir())
	names := []string{"T/..", "T/.", "T//", "T/a:b", "T/a*b", "T/" + strings.Repeat("é", 300)}
	for _, name := range names {
		assert.Regexp(t, `(?s)^fuzz: run .*Saved as testdata.baton.T.[\w-]+`, exploreHere(t, name, lostUpdate(2, false)).errors)
	}
	require.NoError(t, os.WriteFile(filepath.Join("testdata", "baton", "Blocked"), nil, 0o666))
	assert.Regexp(t, `(?s)an update was lost.*It could not be saved`, exploreHere(t, "Blocked", lostUpdate(2, false)).errors)
}

func TestANameThatWindowsReservesIsNotAFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	assert.Regexp(t, `Saved as testdata.baton.T.nul-[0-9a-f]{8}.`, exploreHere(t, "T/nul", lostUpdate(2, false)).errors)
	assert.Regexp(t, `Saved as testdata.baton.T.null\W`, exploreHere(t, "T/null", lostUpdate(2, false)).errors)
}

func TestABenchmarkIsReplayedAsOne(t *testing.T) {
	t.Chdir(t.TempDir())
	assert.Contains(t, exploreHere(t, "BenchmarkIt", lostUpdate(2, false)).errors, `-run '^$' -benchtime=1x -bench '^BenchmarkIt$' `)
}

func TestTheTraceSaysWhatFailed(t *testing.T) {
	w := explore(t, func(t *sched.Task, s *fuzz.Sim) error {
		s.Invariant("solvent", func() error { return errLost })
		return t.Yield()
	})
	_, recorded := only(t, w.artifacts, "*.jsonl")
	assert.Contains(t, recorded, `the run has failed: the invariant \"solvent\" is broken: an update was lost`)
}

func TestTheEnvironmentReplays(t *testing.T) {
	t.Setenv("BATON_REPLAY", " '"+version1[0].token+"' ")
	assert.Regexp(t, `(?s)^fuzz: the replay failed: an update was lost\n.*\n> \d`, explore(t, version1[0].scenario).errors)
	assert.NoDirExists(t, "testdata")
	passed := explore(t, lostUpdate(2, true))
	assert.Empty(t, passed.errors)
	assert.Contains(t, passed.logs, "the replay passed")
	assert.Contains(t, explore(t, medley).errors, "BATON_REPLAY: fuzz: the token does not fit this scenario")
	t.Setenv("BATON_REPLAY", "b1_aaaa")
	assert.Contains(t, explore(t, medley).errors, "BATON_REPLAY: fuzz: the token is damaged")
}

func TestAPastedCommandIsForOneCallOfSeveral(t *testing.T) {
	t.Chdir(t.TempDir())
	both := func(second fuzz.Scenario) (first, other *witness) {
		t.Run("", func(t *testing.T) {
			first, other = exploreHere(t, "TestTwo", func(t *sched.Task, _ *fuzz.Sim) error { return t.Yield() }), exploreHere(t, "TestTwo", second)
		})
		return first, other
	}
	_, found := both(lostUpdate(2, false))
	pasted := regexp.MustCompile(`b1_\w+`).FindString(found.errors)
	assert.ErrorIs(t, fuzz.Replay(pasted, lostUpdate(2, false)), errLost)
	t.Setenv("BATON_REPLAY", pasted)
	for want, second := range map[string]fuzz.Scenario{"the replay failed": lostUpdate(2, false), "^$": lostUpdate(2, true), "does not fit": medley} {
		first, other := both(second)
		assert.Empty(t, first.errors)
		assert.Regexp(t, want, other.errors)
	}
}

func TestTheEnvironmentRaisesAndSplitsASearch(t *testing.T) {
	for setting, want := range map[string]string{
		"RUNS=2_000": "fuzz: 2000 runs of seed 0 passed", "RUNS=1": "fuzz: 3 runs", "SEED=9": "of seed 9 ", "SHARD=0/2": "fuzz: 2 runs",
		"SHARD= 1 / 2": "fuzz: 1 run ", "SEED=random": `of seed \d{6}`, "FOR=300ms": `fuzz: (\d\d+|[4-9]) runs`,
		"RUNS=lots": `BATON_RUNS="lots": give a whole number`, "RUNS=0": "give a whole number", "FOR=10": `BATON_FOR="10": give a positive duration`,
		"SEED=-1": `BATON_SEED="-1"`, "SHARD=2/2": "the index counts from 0", "SHARD=/4": "give INDEX/COUNT",
	} {
		t.Run(setting, func(t *testing.T) {
			name, value, _ := strings.Cut(setting, "=")
			t.Setenv("BATON_"+name, value)
			w := explore(t, lostUpdate(1, true), fuzz.Runs(3))
			assert.Regexp(t, want, w.errors+w.logs)
			assert.Equal(t, 3, fuzz.Search(lostUpdate(1, true), fuzz.Runs(3)).Runs)
		})
	}
}

func TestAnUnmetConditionFailsAWholeSearchOnly(t *testing.T) {
	never := func(_ *sched.Task, s *fuzz.Sim) error { s.Sometimes("retried", false); return nil }
	assert.Contains(t, explore(t, never).errors, `["retried"]`)
	shard := explore(t, never, fuzz.Shard(0, 2))
	assert.Empty(t, shard.errors)
	assert.Contains(t, shard.logs, `["retried"]`)
}

// childVariable is set for the tests that fail, or leave goroutines behind, by design.
const childVariable = "BATON_TEST_CHILD"

func inChild(tb testing.TB) {
	if os.Getenv(childVariable) == "" {
		tb.Skip("another test runs this in a process of its own")
	}
}

func runChild(t *testing.T, env string, args ...string) string {
	looptest.SkipOnWasm(t, "processes")
	self, err := os.Executable()
	require.NoError(t, err)
	child := exec.CommandContext(t.Context(), self, args...)
	child.Env, child.Dir = append(os.Environ(), childVariable+"=1", env), t.TempDir()
	output, err := child.CombinedOutput()
	require.Error(t, err, "%s", output)
	return string(output)
}

func FuzzChild(f *testing.F) {
	inChild(f)
	fuzz.Fuzz(f, lostUpdate(3, false))
}

func TestFuzzShrinksReportsAndReplays(t *testing.T) {
	output := runChild(t, "", "-test.run=FuzzChild")
	assert.Regexp(t, `(?s)FAIL: FuzzChild/seed#\d+.*this input failed: an update was lost.* to 1, marked.*-run '\^FuzzChild\$' `, output)
	assert.NotContains(t, output, "FAIL: FuzzChild/seed#0 ")
	replayed := runChild(t, "BATON_REPLAY="+tokenText.FindString(output), "-test.run=^FuzzChild$", "-test.artifacts")
	assert.Regexp(t, `(?s)the replay failed: an update was lost.*The timeline is \S+_artifacts\S+\.html`, replayed)
}

func FuzzAMendedCounterPasses(f *testing.F) { fuzz.Fuzz(f, lostUpdate(3, true)) }

func TestChildAbandonsRuns(t *testing.T) {
	inChild(t)
	fuzz.Explore(t, func(t *sched.Task, _ *fuzz.Sim) error { return t.Loop().Post(runtime.Goexit) })
	t.Run("invariant", func(t *testing.T) {
		fuzz.Explore(t, func(task *sched.Task, s *fuzz.Sim) error {
			s.Invariant("misused", func() error { require.Fail(t, "the test's own T"); return nil })
			return task.Yield()
		})
	})
	t.Run("immortal", func(t *testing.T) {
		fuzz.Explore(t, func(t *sched.Task, _ *fuzz.Sim) error {
			var restart func(error)
			var supervisor *sched.Task
			restart = func(error) { supervisor.Go(func(t *sched.Task) error { _ = t.Yield(); return errLost }) }
			return t.Scope(func(t *sched.Task) error { supervisor = t; restart(nil); return nil }, sched.Supervise(restart))
		}, fuzz.MaxSteps(100))
	})
}

func TestARunThatCannotBeEndedIsStillReported(t *testing.T) {
	output := runChild(t, "", "-test.run=TestChildAbandonsRuns")
	assert.Equal(t, 2, strings.Count(output, "give require the Sim"), output)
	assert.Contains(t, output, "reached the step limit of 100")
}
