package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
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

// memory is a file system that counts its open files, and can misbehave.
type memory struct {
	fstest.MapFS
	open, opened, peak int
	onRead             func(path string) error
}

func newMemory(contents map[string]string) *memory {
	m := &memory{MapFS: fstest.MapFS{}, onRead: func(string) error { return nil }}
	for path, text := range contents {
		m.MapFS[path] = &fstest.MapFile{Data: []byte(text)}
	}
	return m
}

func manyFiles(n int) *memory {
	contents := map[string]string{}
	for i := range n {
		contents[fmt.Sprintf("d/%03d", i)] = "x\nx\nx\n"
	}
	return newMemory(contents)
}

func (m *memory) Open(path string) (fs.File, error) {
	if strings.HasSuffix(path, "secret") {
		return nil, &fs.PathError{Op: "open", Path: path, Err: fs.ErrPermission}
	}
	f, err := m.MapFS.Open(path)
	m.open, m.opened, m.peak = m.open+1, m.opened+1, max(m.peak, m.open+1)
	return memoryFile{f, m, path}, err
}

type memoryFile struct {
	fs.File
	system *memory
	path   string
}

func (f memoryFile) Read(p []byte) (int, error) {
	if err := f.system.onRead(f.path); err != nil {
		return 0, err
	}
	return f.File.Read(p)
}

func (f memoryFile) Close() error { f.system.open--; return f.File.Close() }

type result struct {
	status int
	lines  []string
	errors string
}

func sortedLines(text string) []string { return slices.Sorted(strings.Lines(text)) }

// simulate runs the program in virtual time, and checks that it closed every file.
func simulate(ctx context.Context, e *looptest.Env, files *memory, args string, opts ...sched.LoopOption) result {
	var stdout, stderr strings.Builder
	opts = append(opts, sched.WithVirtualTime(), sched.WithEngine(e.Engine))
	status := run(ctx, strings.Fields(args), files, &stdout, &stderr, opts...)
	assert.Zero(e, files.open, "files left open")
	return result{status, sortedLines(stdout.String()), stderr.String()}
}

func TestMatchesArePrintedWithPathAndLine(t *testing.T) {
	long := strings.Repeat("y", 3*chunkSize) + "x"
	looptest.EachEngine(t, func(e *looptest.Env) {
		files := newMemory(map[string]string{
			"d/a": "x\nno\r\nax\r\n", "d/e/b": "\nlast x", "d/empty": "", "d/binary": "x\n\x00",
			"d/latin1": "\xe9x\nx\n", "d/long": "x\n" + long + "\nx\n", "top": "x\n",
		})
		files.MapFS["d/link"] = &fstest.MapFile{Mode: fs.ModeSymlink, Data: []byte("a")}
		assert.Equal(e, result{exitMatch, []string{
			"d/a:1:x\n", "d/a:3:ax\r\n", "d/e/b:2:last x\n", "d/latin1:2:x\n",
			"d/long:1:x\n", "d/long:2:" + long + "\n", "d/long:3:x\n", "top:1:x\n",
		}, ""}, simulate(e.Context(), e, files, "x d top"))
		assert.Equal(e, result{status: exitNoMatch}, simulate(e.Context(), e, files, "z d"))
	})
}

func TestUnreadableFilesAreReportedAndTheRestGoOn(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		files := newMemory(map[string]string{"d/bad": "x\n", "d/secret": "x\n", "d/z": "x\n"})
		files.MapFS["pipe"] = &fstest.MapFile{Mode: fs.ModeNamedPipe}
		files.onRead = func(path string) error {
			if path == "d/bad" {
				return &fs.PathError{Op: "read", Path: path, Err: looptest.ErrBoom}
			}
			return nil
		}
		got := simulate(e.Context(), e, files, "-workers 1 x missing pipe d")
		assert.Equal(e, exitError, got.status)
		assert.Equal(e, []string{"d/z:1:x\n"}, got.lines)
		for _, want := range []string{"missing", "pipe: not a regular file", "read d/bad: boom", "d/secret: permission denied"} {
			assert.Contains(e, got.errors, want)
		}
	})
}

func TestTheSearchHoldsInAnyOrder(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		fuzz.Explore(e, func(t *sched.Task, sim *fuzz.Sim) error {
			var stdout, stderr strings.Builder
			files := manyFiles(20)
			s := &search{
				pattern: regexp.MustCompile("x"), paths: []string{"d"}, files: files, stdout: &stdout, stderr: &stderr,
				workers: 1 + sim.Choose(3), limit: 7 * sim.Choose(2),
			}
			unreadable, interrupted := sim.Chance(0.3), sim.Chance(0.3)
			files.onRead = func(path string) error { return map[bool]error{true: looptest.ErrBoom}[unreadable && path == "d/001"] }
			sim.Invariant("a file for each worker", func() error { assert.LessOrEqual(sim, files.open, s.workers); return nil })

			job := t.Go(s.run)
			if interrupted {
				for range sim.Choose(40) {
					require.NoError(sim, t.Yield())
				}
				job.Cancel(nil)
			}
			if err := job.Wait(t); !job.Canceled() {
				require.NoError(sim, err)
			}

			lines := sortedLines(stdout.String())
			assert.Zero(sim, files.open, "files left open")
			assert.Len(sim, slices.Compact(slices.Clone(lines)), len(lines))
			sim.Sometimes("cut short", interrupted && len(lines) > 0 && len(lines) < 7)
			switch {
			case interrupted:
				assert.LessOrEqual(sim, len(lines), cmp.Or(s.limit, 60))
			case s.limit > 0:
				assert.Len(sim, lines, s.limit)
				assert.Less(sim, files.opened, 10)
			case unreadable:
				assert.Equal(sim, []any{57, "grep: boom\n"}, []any{len(lines), stderr.String()})
			default:
				assert.Equal(sim, []any{60, ""}, []any{len(lines), stderr.String()})
			}
			return nil
		}, fuzz.Engine(e.Engine), fuzz.Runs(200))
	})
}

func TestMaxStopsTheSearchInAnyOrder(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		for seed := range uint64(50) {
			random, files := rand.New(rand.NewPCG(seed, 0)), manyFiles(100)
			shuffle := sched.WithChooser(func(c []sched.Candidate) int { return random.IntN(len(c)) })
			got := simulate(e.Context(), e, files, "-max 7 -workers 3 x d", shuffle)
			assert.Equal(e, exitMatch, got.status)
			assert.Len(e, got.lines, 7)
			assert.Empty(e, got.errors)
			assert.Less(e, files.opened, 10)
			assert.LessOrEqual(e, files.peak, 3)
		}
	})
}

func TestAnInterruptOrTimeoutStopsTheSearchAndClosesEveryFile(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		ctx, interrupt := context.WithCancel(e.Context())
		files := manyFiles(500)
		files.onRead = func(string) error { interrupt(); return nil }
		got := simulate(ctx, e, files, "-workers 4 x d")
		assert.Equal(e, exitInterrupted, got.status)
		assert.Equal(e, "grep: interrupted\n", got.errors)
		assert.Less(e, files.opened, 500)

		mock := clock.NewMock()
		files = manyFiles(500)
		files.onRead = func(string) error {
			if files.opened == 5 {
				mock.Add(time.Hour)
			}
			return nil
		}
		got = simulate(e.Context(), e, files, "-workers 1 -timeout 1m x d", sched.WithClock(mock))
		assert.Equal(e, exitError, got.status)
		assert.Equal(e, "grep: timed out after 1m0s\n", got.errors)
		assert.Less(e, files.opened, 500)
	})
}

func TestBadArgumentsAreExplained(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		for args, want := range map[string]string{
			"x": "usage:", "( d": "missing closing )", "-workers 0 x d": "-workers must be",
			"-max -1 x d": "must not be negative", "-timeout soon x d": "invalid value",
		} {
			got := simulate(e.Context(), e, manyFiles(1), args)
			assert.Equal(e, exitError, got.status, args)
			assert.Contains(e, got.errors, want)
		}
	})
}

func TestTraceRecordsTheSearch(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		path := filepath.Join(e.TempDir(), "trace.jsonl")
		traced := func(path string) (status int, complaints string) {
			var stderr strings.Builder
			args := []string{"-trace", path, "-workers", "2", "x", "d"}
			return run(e.Context(), args, manyFiles(3), io.Discard, &stderr, sched.WithVirtualTime(), sched.WithEngine(e.Engine)), stderr.String()
		}
		status, _ := traced(path)
		assert.Equal(e, exitMatch, status)
		text, err := os.ReadFile(path)
		require.NoError(e, err)
		recorded, err := trace.Read(bytes.NewReader(text))
		require.NoError(e, err)
		var summary strings.Builder
		require.NoError(e, recorded.WriteSummary(&summary))
		assert.Contains(e, summary.String(), "4 tasks: 4 succeeded")

		status, complaints := traced(filepath.Join(path, "under a file"))
		assert.Equal(e, exitError, status)
		assert.Contains(e, complaints, "under a file")
	})
}

func TestATerminalGetsOnlyText(t *testing.T) {
	var screen strings.Builder
	_, err := io.WriteString(terminal{&screen}, "é\t\x1b[2J\x9b\u009b\r!\r\n")
	require.NoError(t, err)
	assert.Equal(t, "é\t"+`\x1b[2J\x9b\u009b\r!`+"\n", screen.String())
}

func TestItAgreesWithGNUGrepOnGosOwnSource(t *testing.T) {
	version, _ := exec.CommandContext(t.Context(), "grep", "--version").Output()
	root, err := exec.CommandContext(t.Context(), "go", "env", "GOROOT").Output()
	if err != nil || !bytes.Contains(version, []byte("(GNU grep)")) {
		t.Skip("needs GNU grep and the go command")
	}
	src := strings.TrimSpace(string(root)) + "/src/"
	for _, pattern := range []string{`^func (New|Open)[A-Z]`, `ustar|é`, `no such text here`} {
		args := []string{pattern, src + "archive", src + "bufio/"}
		grep := exec.CommandContext(t.Context(), "grep", append([]string{"-rnIE"}, args...)...)
		grep.Env = append(os.Environ(), "LC_ALL=C.UTF-8")
		want, _ := grep.Output()

		var got strings.Builder
		assert.Equal(t, grep.ProcessState.ExitCode(), run(t.Context(), args, disk{}, &got, io.Discard))
		assert.Equal(t, sortedLines(string(want)), sortedLines(got.String()))
	}
}
