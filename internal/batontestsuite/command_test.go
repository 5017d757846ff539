package batontestsuite

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A result is what a command has printed and returned.
type result struct {
	status         int
	stdout, stderr string
}

func (r result) String() string { return r.stdout + r.stderr }

// shell runs a command line in the user's module. It also checks that the command leaves no
// temporary file and no process behind.
func shell(t *testing.T, line string) result {
	t.Helper()
	tempDir := t.TempDir()
	var stdout, stderr strings.Builder
	cmd := exec.Command("sh", "-c", line)
	cmd.Dir = moduleDir
	cmd.Env = append(environment(), "TMPDIR="+tempDir, "GOTMPDIR=")
	cmd.Stdout = &stdout
	cmd.Stderr = &stderr
	err := cmd.Run()
	require.NotNil(t, cmd.ProcessState, err)

	hasNoProcess := func() bool { return !hasProcessFrom(tempDir) }
	assert.Eventually(t, hasNoProcess, 10*time.Second, 10*time.Millisecond, "a process is left by %s", line)
	left, err := os.ReadDir(tempDir)
	require.NoError(t, err)
	assert.Empty(t, left, "temporary files are left by %s", line)
	return result{status: cmd.ProcessState.ExitCode(), stdout: stdout.String(), stderr: stderr.String()}
}

// hasProcessFrom reports whether a program in dir is running. It finds none except on Linux.
func hasProcessFrom(dir string) bool {
	links, _ := filepath.Glob("/proc/[0-9]*/exe") // The pattern is valid.
	for _, link := range links {
		if program, _ := os.Readlink(link); strings.HasPrefix(program, dir) {
			return true
		}
	}
	return false
}

// batontest runs the command with the given arguments, which are shell words.
func batontest(t *testing.T, args string) result {
	t.Helper()
	return batontestWith(t, "", args)
}

// batontestWith is like batontest, but first sets variables, such as "BATON_SEED=1".
func batontestWith(t *testing.T, variables, args string) result {
	t.Helper()
	return shell(t, variables+" go tool batontest -timeout=5m "+buildFlags()+" "+args)
}

// An event is a line of the output of -json.
type event struct {
	Action, Test, Output string
}

// events requires that the standard output is only JSON.
func (r result) events(t *testing.T) []event {
	t.Helper()
	var events []event
	for line := range strings.Lines(r.stdout) {
		var e event
		require.NoError(t, json.Unmarshal([]byte(line), &e), line)
		events = append(events, e)
	}
	require.NotEmpty(t, events, r.stderr)
	return events
}

// A testResult is what -json says of one test or subtest.
type testResult struct {
	action string // "pass", "fail" or "skip"
	output string
}

// tests returns the results in the output of -json, by name. That of the package has the name "".
func (r result) tests(t *testing.T) map[string]testResult {
	t.Helper()
	tests := map[string]testResult{}
	for _, e := range r.events(t) {
		test := tests[e.Test]
		test.output += e.Output
		if e.Action == "pass" || e.Action == "fail" || e.Action == "skip" {
			test.action = e.Action
		}
		tests[e.Test] = test
	}
	return tests
}

// assertHas checks that text has each of the expected texts; see pattern.
func assertHas(t *testing.T, text string, expected ...string) {
	t.Helper()
	for _, want := range expected {
		assert.Regexp(t, pattern(t, want), text)
	}
}

// find returns the text of the expression's group.
func find(t *testing.T, text, expression string) string {
	t.Helper()
	groups := regexp.MustCompile(expression).FindStringSubmatch(text)
	require.NotNil(t, groups, "no %s in:\n%s", expression, text)
	return groups[1]
}

func findNumber(t *testing.T, text, expression string) int {
	t.Helper()
	n, err := strconv.Atoi(find(t, text, expression))
	require.NoError(t, err)
	return n
}

// assertSearchPassed checks that each named test has been searched, in more than one order.
func assertSearchPassed(t *testing.T, tests map[string]testResult, names ...string) {
	t.Helper()
	for _, name := range names {
		assert.Equal(t, "pass", tests[name].action, "%s:\n%s", name, tests[name].output)
		assert.Regexp(t, `batontest: \d+ runs passed`, tests[name].output, name)
	}
}
