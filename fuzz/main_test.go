package fuzz_test

import (
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/leaks"
	"github.com/baton/baton/internal/looptest"
)

// childVariable is set in a child process, which runs a test that fails or leaks by design.
const childVariable = "BATON_TEST_CHILD"

func TestMain(m *testing.M) {
	if os.Getenv(childVariable) != "" {
		m.Run()
		return
	}
	for _, name := range []string{"REPLAY", "RUNS", "FOR", "SEED", "SHARD"} {
		_ = os.Unsetenv("BATON_" + name)
	}
	leaks.Main(m)
}

func skipUnlessChild(tb testing.TB) {
	if os.Getenv(childVariable) == "" {
		tb.Skip("another test runs this in a process of its own")
	}
}

// runFailingChild runs this test binary with args, and with env added to its environment. It
// requires the child to fail, and returns its output.
func runFailingChild(t *testing.T, env []string, args ...string) string {
	return runFailingChildIn(t, t.TempDir(), env, args...)
}

// runFailingChildIn is runFailingChild with a given working directory.
func runFailingChildIn(t *testing.T, dir string, env []string, args ...string) string {
	looptest.SkipOnWasm(t, "processes")
	self, err := os.Executable()
	require.NoError(t, err)
	child := exec.CommandContext(t.Context(), self, args...)
	child.Env = append(os.Environ(), childVariable+"=1")
	child.Env = append(child.Env, env...)
	child.Dir = dir
	output, err := child.CombinedOutput()
	require.Error(t, err, "%s", output)
	return string(output)
}
