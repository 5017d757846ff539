package main

import (
	"errors"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the golden files")

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func run(t *testing.T, dir, program string, args ...string) (output string, status int) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), asCommand+"=1")
	out, err := cmd.CombinedOutput()
	if _, exited := errors.AsType[*exec.ExitError](err); !exited {
		must(t, err)
	}
	return string(out), cmd.ProcessState.ExitCode()
}

func batonvet(t *testing.T) string {
	path, err := os.Executable()
	must(t, err)
	return path
}

var reportLine = regexp.MustCompile(`(?m)\w+\.go:\d+:\d+: .*$`)

func reportsIn(output string) []string {
	return slices.Sorted(slices.Values(reportLine.FindAllString(output, -1)))
}

func TestGoVetGivesTheSameReports(t *testing.T) {
	t.Parallel()
	alone, status := run(t, "testdata", batonvet(t), "./...")
	if status != 3 || !strings.Contains(alone, "helpers.Fetch leads to http.Get") {
		t.Fatalf("alone, the status is %d:\n%s", status, alone)
	}
	vetted, status := run(t, "testdata", "go", "vet", "-vettool="+batonvet(t), "./...")
	if status == 0 || !slices.Equal(reportsIn(alone), reportsIn(vetted)) {
		t.Errorf("alone:\n%s\nunder go vet, with the status %d:\n%s", alone, status, vetted)
	}
}

func TestACheckCanBeTurnedOff(t *testing.T) {
	t.Parallel()
	if out, status := run(t, "testdata", batonvet(t), "-replay=false", "./replay"); status != 0 || out != "" {
		t.Errorf("the status is %d:\n%s", status, out)
	}
}

func TestFixesCompileAndLeaveOnlyWhatNeedsThought(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS("testdata")))
	library, err := filepath.Abs("../..")
	must(t, err)
	if out, status := run(t, dir, "go", "mod", "edit", "-replace", "github.com/baton/baton="+library); status != 0 {
		t.Fatal(out)
	}
	if out, status := run(t, dir, batonvet(t), "-fix", "./fixes"); status != 0 {
		t.Fatalf("the status is %d:\n%s", status, out)
	}
	for name, golden := range map[string]string{"fixes.go": ".golden", "imports.go": ".golden", "unfixable.go": ""} {
		got, err := os.ReadFile(filepath.Join(dir, "fixes", name))
		must(t, err)
		path := filepath.Join("testdata", "fixes", name+golden)
		if *update && golden != "" {
			must(t, os.WriteFile(path, got, 0o644))
		}
		want, err := os.ReadFile(path)
		must(t, err)
		if string(got) != string(want) {
			t.Errorf("%s has become:\n%s", name, got)
		}
	}
	out, _ := run(t, dir, batonvet(t), "./fixes")
	left := reportsIn(out)
	if len(left) != 20 || slices.ContainsFunc(left, func(report string) bool { return !strings.HasPrefix(report, "unfixable.go") }) {
		t.Errorf("after the fixes:\n%s", out)
	}
}
