//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/batontest"
)

// replaceGoTest makes "go test" run a shell script, in which $records is the directory of records.
// The other subcommands stay the real ones, but go env hides the module cache, because a toolchain
// that is inside it would be started by its path, and not through the script.
func replaceGoTest(t *testing.T, script string) {
	t.Helper()
	realGo, err := exec.LookPath("go")
	require.NoError(t, err)
	text := fmt.Sprintf(`#!/bin/sh
[ "$1" = env ] && export GOMODCACHE=/none GOTOOLCHAIN=local
[ "$1" = test ] || exec %q "$@"
records=$(echo "$%s" | sed 's/.*"RecordDir":"\([^"]*\)".*/\1/')
%s
`, realGo, batontest.SettingsVariable, script)
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "go"), []byte(text), 0o777))
	t.Setenv("PATH", dir+string(os.PathListSeparator)+os.Getenv("PATH"))
}

func TestSummaryFollowsTheOutputOfGoTest(t *testing.T) {
	const (
		failing = `cat; echo warning >&2; echo '{"Outcome":"failed","Runs":4}' >"$records/1"; exit 3`
		summary = "batontest: 1 searched (4 runs, 1 failed), 0 not searched\n"
	)
	without := commandResult{status: 3, stdout: "the input\n", stderr: "warning\n"}
	cases := []struct {
		name, script, args string
		want               commandResult
	}{
		{"plain", failing, "", commandResult{3, "the input\n" + summary, "warning\n"}},
		{"json", failing, "-json", commandResult{3, "the input\n", "warning\n" + summary}},
		{"compile", failing, "-c", without},
		{"list", failing, "-list .", without},
		{"failed build", "exit 1", "", commandResult{status: 1}},
		{"no records", "exit 0", "", commandResult{stdout: new(searchLog).summary(false)}},
		{"killed", "kill -KILL $$", "", commandResult{status: 137}},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			enterModule(t, nil)
			replaceGoTest(t, c.script)
			assert.Equal(t, c.want, runCommand(strings.Fields(c.args)...))
		})
	}
}

func TestGoTestGetsTheSettingsAndNoneOfOurFlags(t *testing.T) {
	enterModule(t, nil)
	replaceGoTest(t, `echo "$@" >args; echo "$`+batontest.SettingsVariable+`" >settings`)

	require.Zero(t, runCommand("-all", ".", "-runs", "7", "-short", "-leaks", "-db", "x").status)
	assert.Regexp(t, `^test -overlay=\S+ (-gcflags=\S+ )+-count=1 -timeout=1h -short \. -db x\n$`, readFile(t, "args"))
	var settings batontest.Settings
	require.NoError(t, json.Unmarshal([]byte(readFile(t, "settings")), &settings))
	assert.True(t, settings.All)
	assert.True(t, settings.Leaks)
	assert.Equal(t, 7, settings.Runs)
	assert.Equal(t, []string{"-all", "-leaks", "-short"}, settings.Command[1:])
	assert.NoDirExists(t, filepath.Dir(settings.RecordDir))

	t.Setenv("GOFLAGS", "-count=3 -timeout=1m")
	require.Zero(t, runCommand().status)
	assert.NotContains(t, readFile(t, "args"), "-count")
	assert.NotContains(t, readFile(t, "args"), "-timeout")
}

func TestRunProcessPassesOnAnInterrupt(t *testing.T) {
	c := command{progressInterval: time.Hour}
	script := `trap 'exit 7' TERM; kill -TERM $PPID; for i in 1 2 3 4 5 6 7 8 9; do sleep 1; done`
	status, err := c.runProcess(exec.Command("sh", "-c", script), nil)
	require.NoError(t, err)
	assert.Equal(t, 7, status)
}

func TestRunProcessShowsProgressUntilTheProcessEnds(t *testing.T) {
	input, writer, err := os.Pipe()
	require.NoError(t, err)
	defer func() { _ = input.Close() }()
	c := command{stdin: input, progressInterval: time.Millisecond}
	calls := 0
	status, err := c.runProcess(exec.Command("cat"), func() {
		calls++
		if calls == 3 {
			_ = writer.Close()
		}
	})
	require.NoError(t, err)
	assert.Zero(t, status)
	assert.GreaterOrEqual(t, calls, 3)
}
