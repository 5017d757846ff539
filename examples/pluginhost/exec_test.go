//go:build unix

package main

import (
	"os"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
)

func TestExecKillsTheProgramAndItsChildrenWhenAnOwnerEnds(t *testing.T) {
	tests := []struct {
		name     string
		endOwner func(*fixture)
	}{
		{"the plugin is unloaded", func(f *fixture) { f.enterCommand("unload runner") }},
		{"the buffer is closed", func(f *fixture) { f.pressCtrl('w') }},
		{"the editor quits", func(f *fixture) { require.NoError(f, f.editor.close()) }},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				f := newFixture(e)
				f.openFile("other", "")
				f.openFile("pid", "")
				f.install("runner", `editor.on_buffer(function(buf)
					if buf:path():find("pid$") then
						editor.exec({"sh", "-c", 'sleep 600 & echo $! > "$0"; wait', buf:path()})
					end
				end)`)
				f.runUntil(func() bool { return strings.HasSuffix(f.onDisk("pid"), "\n") })
				pid, err := strconv.Atoi(strings.TrimSpace(f.onDisk("pid")))
				require.NoError(f, err)
				require.True(f, isAlive(pid))
				test.endOwner(f)
				f.runUntil(func() bool { return !isAlive(pid) })
			})
		})
	}
}

func TestExecKillsWhatAProgramLeavesRunning(t *testing.T) {
	withEditor(t, func(f *fixture) {
		f.openFile("notes", "")
		p := f.install("runner", `
			local _, stdout = editor.exec({"sh", "-c", "sleep 600 >/dev/null 2>&1 & echo $!"})
			pid = tonumber(stdout)`)
		f.advance(0)
		pid, err := strconv.Atoi(p.state.GetGlobal("pid").String())
		require.NoError(f, err)
		f.runUntil(func() bool { return !isAlive(pid) })
	})
}

// isAlive reports whether a process exists and is not a zombie.
func isAlive(pid int) bool {
	stat, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/stat")
	isZombie := strings.Contains(string(stat), ") Z ")
	err := syscall.Kill(pid, 0) // Signal 0 only checks for the process.
	return err == nil && !isZombie
}
