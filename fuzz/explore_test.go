package fuzz_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

// readOnlyMatch requires exactly one file to match the joined pattern, and reads that file.
func readOnlyMatch(t *testing.T, pattern ...string) (path, text string) {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(pattern...))
	require.NoError(t, err)
	require.Len(t, paths, 1)
	data, err := os.ReadFile(paths[0])
	require.NoError(t, err)
	return paths[0], string(data)
}

func TestExploreReportsAFailureWithItsArtifacts(t *testing.T) {
	found := exploreInTempDir(t, racyCounter(3))
	assert.Regexp(t, `(?s)^fuzz: run \d+ of seed 0 failed: an update was lost\n.*\n> \d.*`+
		`BATON_REPLAY.*b2_\w+.*\^TestIt\$.*Saved as testdata`, found.errors)

	_, recorded := readOnlyMatch(t, found.artifactDir, "*.jsonl")
	_, err := trace.Read(strings.NewReader(recorded))
	require.NoError(t, err)
	_, page := readOnlyMatch(t, found.artifactDir, "*.html")
	assert.Contains(t, page, "deviation: ")
}

func TestExploreRunsASavedFailureFirst(t *testing.T) {
	found := exploreInTempDir(t, racyCounter(3))
	token := tokenPattern.FindString(found.errors)
	path, saved := readOnlyMatch(t, "testdata", "baton", "TestIt", "*.txt")

	encodings := []struct{ name, text string }{
		{"as saved", saved},
		{"with a BOM and CRLF", "\ufeff" + strings.ReplaceAll(saved, "\n", "\r\n\r\n")},
		{"in UTF-16", "\xff\xfe" + strings.Join(strings.Split(token+"\n", ""), "\x00") + "\x00"},
	}
	for _, encoding := range encodings {
		t.Run(encoding.name, func(t *testing.T) {
			require.NoError(t, os.WriteFile(path, []byte(encoding.text), 0o666))
			again := exploreAs(t, "TestIt", racyCounter(3), fuzz.Runs(1))
			assert.Contains(t, again.errors, "the saved order "+path+" failed: an update was lost")
			assert.Contains(t, again.errors, token)
		})
	}
	t.Run("not for a subtest", func(t *testing.T) {
		assert.Empty(t, exploreAs(t, "TestIt/sub", racyCounter(3), fuzz.Runs(1)).errors)
	})
	t.Run("once the bug is fixed", func(t *testing.T) {
		fixed := exploreAs(t, "TestIt", safeCounter(3), fuzz.Runs(9))
		assert.Empty(t, fixed.errors)
		assert.Equal(t, "fuzz: 9 runs of seed 0 passed; there may be other orders\n", fixed.logs)
	})
	t.Run("stale and passing", func(t *testing.T) {
		changed := exploreAs(t, "TestIt", safeCounter(1))
		assert.Empty(t, changed.errors)
		assert.Contains(t, changed.logs, path+" does not fit this scenario, so it was not replayed")
	})
	t.Run("stale and failing", func(t *testing.T) {
		changed := exploreAs(t, "TestIt", racyCounter(4))
		assert.Contains(t, changed.errors, "does not fit this scenario, but led to another order that failed")
	})
	t.Run("damaged", func(t *testing.T) {
		require.NoError(t, os.WriteFile(path, []byte(token[:20]), 0o666))
		assert.Contains(t, exploreAs(t, "TestIt", safeCounter(3)).errors, path+": fuzz: the token is damaged")
	})
}

func TestExploreRunsAVersion1SavedFailure(t *testing.T) {
	found := exploreAs(t, "TestVersion1/a b", version1[0].scenario, fuzz.Runs(1))
	assert.Regexp(t, `^fuzz: the saved order \S+ failed: an update was lost`, found.errors)
}

func TestExploreGivesAnyTestNameItsOwnDirectory(t *testing.T) {
	t.Chdir(t.TempDir())
	tests := []struct{ name, test string }{
		{"two dots", "T/.."},
		{"one dot", "T/."},
		{"empty levels", "T//"},
		{"a colon", "T/a:b"},
		{"a star", "T/a*b"},
		{"long", "T/" + strings.Repeat("é", 300)},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			found := exploreAs(t, tt.test, racyCounter(2))
			assert.Regexp(t, `(?s)^fuzz: run .*Saved as testdata.baton.T.[\w-]+`, found.errors)
		})
	}
}

func TestExploreReportsAFailureThatItCannotSave(t *testing.T) {
	t.Chdir(t.TempDir())
	dir := filepath.Join("testdata", "baton")
	require.NoError(t, os.MkdirAll(dir, 0o777))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "Blocked"), nil, 0o666))
	assert.Regexp(t, `(?s)an update was lost.*It could not be saved`, exploreAs(t, "Blocked", racyCounter(2)).errors)
}

func TestExploreAvoidsDirectoryNamesThatWindowsReserves(t *testing.T) {
	t.Chdir(t.TempDir())
	assert.Regexp(t, `Saved as testdata.baton.T.nul-[0-9a-f]{8}.`, exploreAs(t, "T/nul", racyCounter(2)).errors)
	assert.Regexp(t, `Saved as testdata.baton.T.null\W`, exploreAs(t, "T/null", racyCounter(2)).errors)
}

func TestExploreGivesABenchmarkACommandWithBench(t *testing.T) {
	t.Chdir(t.TempDir())
	found := exploreAs(t, "BenchmarkIt", racyCounter(2))
	assert.Contains(t, found.errors, `-run '^$' -benchtime=1x -bench '^BenchmarkIt$' `)
}

func TestExploreWritesATraceThatSaysWhatFailed(t *testing.T) {
	found := exploreInTempDir(t, func(task *sched.Task, s *fuzz.Sim) error {
		s.Invariant("solvent", func() error { return errLost })
		return task.Yield()
	})
	_, recorded := readOnlyMatch(t, found.artifactDir, "*.jsonl")
	assert.Contains(t, recorded, `the run has failed: the invariant \"solvent\" is broken: an update was lost`)
}

func TestExploreFailsOnAnUnmetConditionExceptInAShard(t *testing.T) {
	neverRetries := func(_ *sched.Task, s *fuzz.Sim) error {
		s.Sometimes("retried", false)
		return nil
	}
	assert.Contains(t, exploreInTempDir(t, neverRetries).errors, `["retried"]`)
	shard := exploreInTempDir(t, neverRetries, fuzz.Shard(0, 2))
	assert.Empty(t, shard.errors)
	assert.Contains(t, shard.logs, `["retried"]`)
}

func TestEnvironmentReplaysAToken(t *testing.T) {
	t.Setenv("BATON_REPLAY", " '"+version1[0].token+"' ")
	failed := exploreInTempDir(t, version1[0].scenario)
	assert.Regexp(t, `(?s)^fuzz: the replay failed: an update was lost\n.*\n> \d`, failed.errors)
	assert.NoDirExists(t, "testdata")

	passed := exploreInTempDir(t, safeCounter(2))
	assert.Empty(t, passed.errors)
	assert.Contains(t, passed.logs, "the replay passed")

	stale := exploreInTempDir(t, everyKindOfStep)
	assert.Contains(t, stale.errors, "BATON_REPLAY: fuzz: the token does not fit this scenario")

	t.Setenv("BATON_REPLAY", "b1_aaaa")
	damaged := exploreInTempDir(t, everyKindOfStep)
	assert.Contains(t, damaged.errors, "BATON_REPLAY: fuzz: the token is damaged")
}

func TestEnvironmentReplaysOnlyTheCallThatATokenIsFor(t *testing.T) {
	t.Chdir(t.TempDir())
	// Calls are counted until the test that made them ends, so each pair needs a subtest of its
	// own.
	exploreTwice := func(t *testing.T, secondScenario fuzz.Scenario) (first, second *fakeTB) {
		first = exploreAs(t, "TestTwo", func(task *sched.Task, _ *fuzz.Sim) error { return task.Yield() })
		second = exploreAs(t, "TestTwo", secondScenario)
		return first, second
	}
	var pasted string
	t.Run("finding the token", func(t *testing.T) {
		_, found := exploreTwice(t, racyCounter(2))
		pasted = regexp.MustCompile(`b2_\w+`).FindString(found.errors)
		assert.ErrorIs(t, fuzz.Replay(pasted, racyCounter(2)), errLost)
	})

	t.Setenv("BATON_REPLAY", pasted)
	tests := []struct {
		name       string
		scenario   fuzz.Scenario
		wantErrors string
	}{
		{"still failing", racyCounter(2), "the replay failed"},
		{"fixed", safeCounter(2), "^$"},
		{"stale", everyKindOfStep, "does not fit"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			first, second := exploreTwice(t, tt.scenario)
			assert.Empty(t, first.errors)
			assert.Regexp(t, tt.wantErrors, second.errors)
		})
	}
}

func TestEnvironmentAdjustsExploreButNotSearch(t *testing.T) {
	tests := []struct{ setting, want string }{
		{"RUNS=2_000", "fuzz: 2000 runs of seed 0 passed"},
		{"RUNS=1", "fuzz: 3 runs"},
		{"RUNS=lots", `BATON_RUNS="lots": give a whole number`},
		{"RUNS=0", "give a whole number"},
		{"FOR=300ms", `fuzz: (\d\d+|[4-9]) runs`},
		{"FOR=10", `BATON_FOR="10": give a positive duration`},
		{"SEED=9", "of seed 9 "},
		{"SEED=random", `of seed \d{6}`},
		{"SEED=-1", `BATON_SEED="-1"`},
		{"SHARD=0/2", "fuzz: 2 runs"},
		{"SHARD= 1 / 2", "fuzz: 1 run "},
		{"SHARD=2/2", "the index counts from 0"},
		{"SHARD=/4", "give INDEX/COUNT"},
	}
	for _, tt := range tests {
		t.Run(tt.setting, func(t *testing.T) {
			name, value, _ := strings.Cut(tt.setting, "=")
			t.Setenv("BATON_"+name, value)
			explored := exploreInTempDir(t, safeCounter(1), fuzz.Runs(3))
			assert.Regexp(t, tt.want, explored.errors+explored.logs)
			assert.Equal(t, 3, fuzz.Search(safeCounter(1), fuzz.Runs(3)).Runs)
		})
	}
}
