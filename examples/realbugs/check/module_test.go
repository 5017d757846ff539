package check

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	// This import makes go test discard a cached result when the search changes.
	_ "github.com/baton/baton/fuzz/goroutines"
)

// A module is a copy of the module realbugs, so that no failure is saved in the repository.
type module struct {
	t   *testing.T
	dir string
}

func copyModule(t *testing.T) module {
	if testing.Short() {
		t.Skip("builds the standard library with batontest's hooks")
	}
	dir, err := filepath.EvalSymlinks(t.TempDir())
	must(t, err)
	must(t, os.CopyFS(dir, os.DirFS("..")))
	baton, err := filepath.Abs("../../..")
	must(t, err)

	m := module{t: t, dir: dir}
	for _, modfile := range []string{"go.mod", "broken.mod"} {
		m.mustRun("go", "mod", "edit", "-replace", "github.com/baton/baton="+baton, modfile)
	}
	return m
}

// run runs a command in the module, with no saved failure and with only the given BATON_ variables.
// It returns the command's output and exit status.
func (m module) run(variables []string, words ...string) (output string, status int) {
	m.t.Helper()
	must(m.t, os.RemoveAll(filepath.Join(m.dir, "testdata")))
	cmd := exec.CommandContext(m.t.Context(), words[0], words[1:]...)
	cmd.Dir = m.dir
	cmd.Env = slices.DeleteFunc(cmd.Environ(), func(v string) bool { return strings.HasPrefix(v, "BATON_") })
	cmd.Env = append(cmd.Env, variables...)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if _, exited := errors.AsType[*exec.ExitError](err); !exited {
		must(m.t, err)
	}
	if stderr.Len() > 0 {
		m.t.Log(stderr.String())
	}
	return string(stdout), cmd.ProcessState.ExitCode()
}

// mustRun returns the output of a command that has to succeed.
func (m module) mustRun(words ...string) string {
	m.t.Helper()
	output, status := m.run(nil, words...)
	if status != 0 {
		m.t.Fatalf("%v exited with status %d:\n%s", words, status, output)
	}
	return output
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
