package batontestsuite

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// printedBy returns the one line that a command prints.
func printedBy(t *testing.T, line string) string {
	t.Helper()
	r := shell(t, line)
	require.Zero(t, r.status, r)
	return strings.TrimSpace(r.stdout)
}

// installCommand returns the path of a batontest that works in any directory.
func installCommand(t *testing.T) string {
	t.Helper()
	program := filepath.Join(t.TempDir(), "batontest")
	printedBy(t, fmt.Sprintf("go build -o %q github.com/baton/baton/cmd/batontest", program))
	return program
}

func TestSetupProblemsSayWhatToDo(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	program := installCommand(t)

	t.Run("a module without Baton", func(t *testing.T) {
		refused := shell(t, fmt.Sprintf("cd %q && go mod init plain && %q ./...", t.TempDir(), program))
		assert.Equal(t, 1, refused.status)
		assertHas(t, refused.stderr, "does not require Baton", "go get -tool github.com/baton/baton/cmd/batontest")
	})

	// Each case changes what go env says, which is how the command learns of the toolchain.
	otherSource := t.TempDir()
	require.NoError(t, os.MkdirAll(filepath.Join(otherSource, "src", "runtime"), 0o777))
	require.NoError(t, os.WriteFile(filepath.Join(otherSource, "src", "runtime", "runtime2.go"), nil, 0o666))
	cases := []struct{ name, variable, value, want string }{
		{"a later Go", "GOVERSION", "go1.99.0", "do not fit go1.99.0"},
		{"a modified Go", "GOROOT", otherSource, "do not fit go1.…runtime/runtime2.go"},
	}
	realGo := printedBy(t, "command -v go")
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			dir := t.TempDir()
			script := fmt.Sprintf("#!/bin/sh\n%q \"$@\" | sed 's|\"%[2]s\": \"[^\"]*|\"%[2]s\": \"%s|'\n", realGo, c.variable, c.value)
			require.NoError(t, os.WriteFile(filepath.Join(dir, "go"), []byte(script), 0o777))
			refused := shell(t, fmt.Sprintf("PATH=%q:$PATH %q ./budget", dir, program))
			assert.Equal(t, 1, refused.status)
			assertHas(t, refused.stderr, c.want, "GOTOOLCHAIN=go1.", "go get -tool")
		})
	}
}

// listFiles returns the path, size and time of each file under the directories.
func listFiles(t *testing.T, dirs ...string) map[string]string {
	t.Helper()
	files := map[string]string{}
	for _, dir := range dirs {
		err := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			info, err := entry.Info()
			if err == nil {
				files[path] = fmt.Sprint(info.Size(), info.ModTime())
			}
			return err
		})
		require.NoError(t, err)
	}
	return files
}

// TestOnlySavedFailuresAreWritten is not parallel, since other tests write in the module.
func TestOnlySavedFailuresAreWritten(t *testing.T) {
	forgetFailuresAfter(t, "flags")
	dirs := []string{moduleDir, filepath.Join(printedBy(t, "go env GOROOT"), "src")}
	before := listFiles(t, dirs...)
	search := batontest(t, "-all -runs=20 ./flags ./fixture")
	after := listFiles(t, dirs...)

	saved := filepath.Join(moduleDir, "flags", find(t, search.stdout, `Saved as (\S+),`))
	assert.Contains(t, after, saved)
	delete(after, saved)
	assert.Equal(t, before, after)
}
