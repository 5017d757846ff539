package main

import (
	"errors"
	"flag"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the golden files")

// runMainEnv names the environment variable that makes the test binary act as batonvet.
const runMainEnv = "BATONVET_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(runMainEnv) != "" {
		main()
	}
	// The test cases import the real library. Fetch its dependencies now, because analysistest
	// downloads nothing.
	out, err := exec.Command("go", "-C", "testdata", "list", "-deps", "./...").CombinedOutput()
	if err != nil {
		log.Fatalf("loading the cases: %v\n%s", err, out)
	}
	os.Exit(m.Run())
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// run runs a program in dir, and returns its combined output and its exit status.
func run(t *testing.T, dir, program string, args ...string) (output string, status int) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir = dir
	cmd.Env = append(os.Environ(), runMainEnv+"=1")
	out, err := cmd.CombinedOutput()
	if _, exited := errors.AsType[*exec.ExitError](err); !exited {
		must(t, err)
	}
	return string(out), cmd.ProcessState.ExitCode()
}

// mustRun is like run, but fails the test unless the program succeeds.
func mustRun(t *testing.T, dir, program string, args ...string) {
	t.Helper()
	out, status := run(t, dir, program, args...)
	if status != 0 {
		t.Fatalf("the status is %d:\n%s", status, out)
	}
}

// batonvetPath returns the path of the test binary, which acts as batonvet under run.
func batonvetPath(t *testing.T) string {
	t.Helper()
	path, err := os.Executable()
	must(t, err)
	return path
}

var diagnosticLine = regexp.MustCompile(`(?m)\w+\.go:\d+:\d+: .*$`)

// diagnosticsIn returns the diagnostics in batonvet's output, sorted and without directories.
func diagnosticsIn(output string) []string {
	diagnostics := diagnosticLine.FindAllString(output, -1)
	slices.Sort(diagnostics)
	return diagnostics
}

func TestVettoolGivesTheSameDiagnostics(t *testing.T) {
	t.Parallel()
	standalone, status := run(t, "testdata", batonvetPath(t), "./...")
	if status != 3 || !strings.Contains(standalone, "helpers.Fetch leads to http.Get") {
		t.Fatalf("standalone, the status is %d:\n%s", status, standalone)
	}
	underVet, status := run(t, "testdata", "go", "vet", "-vettool="+batonvetPath(t), "./...")
	if status == 0 || !slices.Equal(diagnosticsIn(standalone), diagnosticsIn(underVet)) {
		t.Errorf("standalone:\n%s\nunder go vet, with the status %d:\n%s", standalone, status, underVet)
	}
}

func TestFlagTurnsOffACheck(t *testing.T) {
	t.Parallel()
	out, status := run(t, "testdata", batonvetPath(t), "-replay=false", "./replay")
	if status != 0 || out != "" {
		t.Errorf("the status is %d:\n%s", status, out)
	}
}

func TestFixesCompileAndLeaveOnlyTheUnfixable(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS("testdata")))
	library, err := filepath.Abs("../..")
	must(t, err)
	mustRun(t, dir, "go", "mod", "edit", "-replace", "github.com/baton/baton="+library)
	mustRun(t, dir, batonvetPath(t), "-fix", "./fixes")

	files := []struct{ name, wantFile string }{
		{"fixes.go", "fixes.go.golden"},
		{"imports.go", "imports.go.golden"},
		{"unfixable.go", "unfixable.go"},
	}
	for _, file := range files {
		t.Run(file.name, func(t *testing.T) {
			got, err := os.ReadFile(filepath.Join(dir, "fixes", file.name))
			must(t, err)
			wantPath := filepath.Join("testdata", "fixes", file.wantFile)
			if *update && filepath.Ext(wantPath) == ".golden" {
				must(t, os.WriteFile(wantPath, got, 0o644))
			}
			want, err := os.ReadFile(wantPath)
			must(t, err)
			if string(got) != string(want) {
				t.Errorf("%s has become:\n%s", file.name, got)
			}
		})
	}

	const wantRemaining = 20
	out, _ := run(t, dir, batonvetPath(t), "./fixes")
	remaining := diagnosticsIn(out)
	isFixable := func(diagnostic string) bool { return !strings.HasPrefix(diagnostic, "unfixable.go") }
	if len(remaining) != wantRemaining || slices.ContainsFunc(remaining, isFixable) {
		t.Errorf("after the fixes:\n%s", out)
	}
}
