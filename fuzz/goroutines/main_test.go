package goroutines_test

import (
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/leaks"
	"github.com/baton/baton/internal/looptest"
)

// childVariable is set in a child process, which runs a test that fails by design or that must be
// the first in its process.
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

// runChild runs the tests that match pattern in a new process, with env added to its environment.
func runChild(t *testing.T, pattern string, env ...string) (output string, err error) {
	looptest.SkipOnWasm(t, "processes")
	self, err := os.Executable()
	require.NoError(t, err)
	child := exec.CommandContext(t.Context(), self, "-test.v", "-test.timeout=5m", "-test.run="+pattern)
	child.Env = append(os.Environ(), childVariable+"=1", "GORACE=atexit_sleep_ms=0")
	child.Env = append(child.Env, env...)
	child.Dir = t.TempDir()
	bytes, err := child.CombinedOutput()
	return string(bytes), err
}
