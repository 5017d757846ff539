package main

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/leaks"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

func TestMain(m *testing.M) { leaks.Main(m) }

// A result is the outcome of one run of the program.
type result struct {
	status int
	lines  []string // the lines of stdout, sorted
	stderr string
}

func sortedLines(text string) []string { return slices.Sorted(strings.Lines(text)) }

// simulate runs the program in virtual time, and checks that it closed every file.
func simulate(ctx context.Context, e *looptest.Env, fsys *fakeFS, args string, opts ...sched.LoopOption) result {
	var stdout, stderr strings.Builder
	opts = append(opts, sched.WithVirtualTime(), sched.WithEngine(e.Engine))
	status := run(ctx, strings.Fields(args), fsys, &stdout, &stderr, opts...)
	assert.Zero(e, fsys.openNow, "files left open")
	return result{status: status, lines: sortedLines(stdout.String()), stderr: stderr.String()}
}

func TestSearchPrintsMatchesWithPathAndLine(t *testing.T) {
	longLine := strings.Repeat("y", 3*chunkSize) + "x"
	looptest.EachEngine(t, func(e *looptest.Env) {
		fsys := newFakeFS(map[string]string{
			"d/a":      "x\nno\r\nax\r\n",
			"d/binary": "x\n\x00",
			"d/e/b":    "\nlast x",
			"d/empty":  "",
			"d/latin1": "\xe9x\nx\n",
			"d/long":   "x\n" + longLine + "\nx\n",
			"top":      "x\n",
		})
		fsys.files["d/link"] = &fstest.MapFile{Mode: fs.ModeSymlink, Data: []byte("a")}
		want := []string{
			"d/a:1:x\n",
			"d/a:3:ax\r\n",
			"d/e/b:2:last x\n",
			"d/latin1:2:x\n",
			"d/long:1:x\n",
			"d/long:2:" + longLine + "\n",
			"d/long:3:x\n",
			"top:1:x\n",
		}
		assert.Equal(e, result{status: exitMatch, lines: want}, simulate(e.Context(), e, fsys, "x d top"))
		assert.Equal(e, result{status: exitNoMatch}, simulate(e.Context(), e, fsys, "z d"))
	})
}

func TestSearchReportsUnreadableFilesAndContinues(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		fsys := newFakeFS(map[string]string{"d/bad": "x\n", "d/secret": "x\n", "d/z": "x\n"})
		fsys.files["pipe"] = &fstest.MapFile{Mode: fs.ModeNamedPipe}
		fsys.onRead = func(path string) error {
			if path == "d/bad" {
				return &fs.PathError{Op: "read", Path: path, Err: looptest.ErrBoom}
			}
			return nil
		}
		got := simulate(e.Context(), e, fsys, "-workers 1 x missing pipe d")
		assert.Equal(e, exitError, got.status)
		assert.Equal(e, []string{"d/z:1:x\n"}, got.lines)
		assert.Contains(e, got.stderr, "missing")
		assert.Contains(e, got.stderr, "pipe: not a regular file")
		assert.Contains(e, got.stderr, "read d/bad: boom")
		assert.Contains(e, got.stderr, "d/secret: permission denied")
	})
}

func TestSearchIsCorrectInAnyOrder(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		fuzz.Explore(e, randomSearch, fuzz.Engine(e.Engine), fuzz.Runs(200))
	})
}

// randomSearch is a scenario that searches with random options. It sometimes makes a file
// unreadable, and sometimes cancels the search partway through.
func randomSearch(task *sched.Task, sim *fuzz.Sim) error {
	const (
		fileCount    = 20
		linesPerFile = 3
		allLines     = fileCount * linesPerFile
		lineLimit    = 7
	)
	c := config{pattern: regexp.MustCompile("x"), paths: []string{"d"}}
	c.workers = 1 + sim.Choose(3)
	c.maxLines = lineLimit * sim.Choose(2)
	unreadable := sim.Chance(0.3)
	interrupted := sim.Chance(0.3)

	fsys := manyFiles(fileCount)
	fsys.onRead = func(path string) error {
		if unreadable && path == "d/001" {
			return looptest.ErrBoom
		}
		return nil
	}
	sim.Invariant("a file for each worker", func() error {
		assert.LessOrEqual(sim, fsys.openNow, c.workers)
		return nil
	})

	var stdout, stderr strings.Builder
	s := &search{config: c, files: fsys, stdout: &stdout, stderr: &stderr}
	job := task.Go(s.run)
	if interrupted {
		for range sim.Choose(40) {
			require.NoError(sim, task.Yield())
		}
		job.Cancel(nil)
	}
	err := job.Wait(task)
	if !job.Canceled() {
		require.NoError(sim, err)
	}

	lines := sortedLines(stdout.String())
	assert.Zero(sim, fsys.openNow, "files left open")
	assert.Len(sim, slices.Compact(slices.Clone(lines)), len(lines), "a line was printed twice")
	sim.Sometimes("cut short", interrupted && len(lines) > 0 && len(lines) < lineLimit)
	switch {
	case interrupted:
		assert.LessOrEqual(sim, len(lines), cmp.Or(c.maxLines, allLines))
	case c.maxLines > 0:
		assert.Len(sim, lines, c.maxLines)
		assert.Less(sim, fsys.totalOpened, 10)
	case unreadable:
		assert.Len(sim, lines, allLines-linesPerFile)
		assert.Equal(sim, "grep: boom\n", stderr.String())
	default:
		assert.Len(sim, lines, allLines)
		assert.Empty(sim, stderr.String())
	}
	return nil
}

func TestMaxStopsTheSearchInAnyOrder(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		for seed := range uint64(50) {
			random := rand.New(rand.NewPCG(seed, 0))
			shuffle := sched.WithChooser(func(c []sched.Candidate) int { return random.IntN(len(c)) })
			fsys := manyFiles(100)
			got := simulate(e.Context(), e, fsys, "-max 7 -workers 3 x d", shuffle)
			assert.Equal(e, exitMatch, got.status)
			assert.Len(e, got.lines, 7)
			assert.Empty(e, got.stderr)
			assert.Less(e, fsys.totalOpened, 10)
			assert.LessOrEqual(e, fsys.maxOpen, 3)
		}
	})
}

func TestInterruptStopsTheSearchAndClosesEveryFile(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		ctx, interrupt := context.WithCancel(e.Context())
		fsys := manyFiles(500)
		fsys.onRead = func(string) error {
			interrupt()
			return nil
		}
		got := simulate(ctx, e, fsys, "-workers 4 x d")
		assert.Equal(e, exitInterrupted, got.status)
		assert.Equal(e, "grep: interrupted\n", got.stderr)
		assert.Less(e, fsys.totalOpened, 500)
	})
}

func TestTimeoutStopsTheSearchAndClosesEveryFile(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		mock := clock.NewMock()
		fsys := manyFiles(500)
		fsys.onRead = func(string) error {
			if fsys.totalOpened == 5 {
				mock.Add(time.Hour)
			}
			return nil
		}
		got := simulate(e.Context(), e, fsys, "-workers 1 -timeout 1m x d", sched.WithClock(mock))
		assert.Equal(e, exitError, got.status)
		assert.Equal(e, "grep: timed out after 1m0s\n", got.stderr)
		assert.Less(e, fsys.totalOpened, 500)
	})
}

func TestArgumentErrorsAreExplained(t *testing.T) {
	tests := []struct{ name, args, want string }{
		{"no path", "x", "usage:"},
		{"invalid pattern", "( d", "missing closing )"},
		{"no workers", "-workers 0 x d", "-workers must be"},
		{"negative limit", "-max -1 x d", "must not be negative"},
		{"invalid timeout", "-timeout soon x d", "invalid value"},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				got := simulate(e.Context(), e, manyFiles(1), test.args)
				assert.Equal(e, exitError, got.status)
				assert.Contains(e, got.stderr, test.want)
			})
		})
	}
}

func TestTraceRecordsTheSearch(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		runWithTrace := func(path string) result {
			var stderr strings.Builder
			args := []string{"-trace", path, "-workers", "2", "x", "d"}
			opts := []sched.LoopOption{sched.WithVirtualTime(), sched.WithEngine(e.Engine)}
			status := run(e.Context(), args, manyFiles(3), io.Discard, &stderr, opts...)
			return result{status: status, stderr: stderr.String()}
		}

		path := filepath.Join(e.TempDir(), "trace.jsonl")
		got := runWithTrace(path)
		assert.Equal(e, exitMatch, got.status)
		text, err := os.ReadFile(path)
		require.NoError(e, err)
		recorded, err := trace.Read(bytes.NewReader(text))
		require.NoError(e, err)
		var summary strings.Builder
		require.NoError(e, recorded.WriteSummary(&summary))
		assert.Contains(e, summary.String(), "4 tasks: 4 succeeded")

		got = runWithTrace(filepath.Join(path, "under a file"))
		assert.Equal(e, exitError, got.status)
		assert.Contains(e, got.stderr, "under a file")
	})
}

func TestEscapingWriterEscapesControlCharacters(t *testing.T) {
	var screen strings.Builder
	_, err := io.WriteString(escapingWriter{&screen}, "é\t\x1b[2J\x9b\u009b\r!\r\n")
	require.NoError(t, err)
	assert.Equal(t, "é\t"+`\x1b[2J\x9b\u009b\r!`+"\n", screen.String())
}

func TestSearchAgreesWithGNUGrepOnGoSource(t *testing.T) {
	version, _ := exec.CommandContext(t.Context(), "grep", "--version").Output()
	root, err := exec.CommandContext(t.Context(), "go", "env", "GOROOT").Output()
	if err != nil || !bytes.Contains(version, []byte("(GNU grep)")) {
		t.Skip("needs GNU grep and the go command")
	}
	src := strings.TrimSpace(string(root)) + "/src/"
	tests := []struct{ name, pattern string }{
		{"anchored", `^func (New|Open)[A-Z]`},
		{"binary and non-ASCII", `ustar|é`},
		{"no match", `no such text here`},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			args := []string{test.pattern, src + "archive", src + "bufio/"}
			grep := exec.CommandContext(t.Context(), "grep", append([]string{"-rnIE"}, args...)...)
			grep.Env = append(os.Environ(), "LC_ALL=C.UTF-8")
			want, _ := grep.Output() // The exit status is compared below.

			var got strings.Builder
			status := run(t.Context(), args, osFS{}, &got, io.Discard)
			assert.Equal(t, grep.ProcessState.ExitCode(), status)
			assert.Equal(t, sortedLines(string(want)), sortedLines(got.String()))
		})
	}
}
