package main

import (
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"
	"time"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// runMainEnv names the environment variable that makes the test binary act as the editor, for the
// tests that need a terminal.
const runMainEnv = "PLUGINHOST_TEST_RUNS_MAIN"

func TestMain(m *testing.M) {
	if os.Getenv(runMainEnv) != "" {
		main()
		return
	}
	goleak.VerifyTestMain(m)
}

// A fixture is an editor with no terminal, and a directory for its files. It can be passed to
// assert and require in place of the test.
type fixture struct {
	testing.TB
	model    *model
	editor   *editor
	dir      string
	pluginFS fstest.MapFS
}

// withEditor runs fn on each engine in virtual time. The watchdog is in effect turned off, so that
// a slow machine cannot stop a plugin.
func withEditor(t *testing.T, fn func(f *fixture)) {
	t.Helper()
	looptest.EachEngine(t, func(e *looptest.Env) {
		fn(newFixture(e, sched.WithVirtualTime(), sched.WithWatchdog(time.Hour, abortStalledPlugin)))
	})
}

func newFixture(e *looptest.Env, opts ...sched.LoopOption) *fixture {
	f := &fixture{TB: e.T, dir: e.TempDir(), pluginFS: fstest.MapFS{}}
	f.editor = newEditor(f.pluginFS, append(opts, sched.WithEngine(e.Engine))...)
	f.model = &model{editor: f.editor, width: 120, height: 30}
	e.Cleanup(func() { require.NoError(e, f.editor.loop.Close()) })
	return f
}

func (f *fixture) path(name string) string { return filepath.Join(f.dir, name) }

func (f *fixture) writeFile(name, content string) {
	require.NoError(f, os.WriteFile(f.path(name), []byte(content), 0o644))
}

// openFile creates a file with the given content, and opens it in the editor.
func (f *fixture) openFile(name, content string) {
	f.writeFile(name, content)
	opened, err := readFile(f.path(name))
	require.NoError(f, err)
	f.editor.open(opened)
}

func (f *fixture) onDisk(name string) string { return contentOf(f, f.path(name)) }

func contentOf(t require.TestingT, path string) string {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}

// pluginPreamble is put before the code of each plugin. It has no newline, so that it does not
// change line numbers.
const pluginPreamble = `local async, editor = require("async"), require("editor"); `

// install loads a plugin that has the given code.
func (f *fixture) install(name, code string) *plugin {
	f.pluginFS[name+".lua"] = &fstest.MapFile{Data: []byte(pluginPreamble + code)}
	f.editor.loadPlugin(name)
	return f.editor.plugins[len(f.editor.plugins)-1]
}

func (f *fixture) installBuiltin(name string) {
	code, err := builtinPlugins.ReadFile("plugins/" + name + ".lua")
	require.NoError(f, err)
	f.install(name, string(code))
}

// advance moves virtual time forward, running every task that becomes ready.
func (f *fixture) advance(d time.Duration) { require.NoError(f, f.editor.loop.Advance(d)) }

// runUntil drives the loop on the real clock, as Bubble Tea would, until done reports true.
func (f *fixture) runUntil(done func() bool) {
	f.Helper()
	deadline := time.Now().Add(30 * time.Second)
	for !done() {
		require.True(f, time.Now().Before(deadline), "the screen is:\n%s", f.screen())
		select {
		case <-f.editor.loop.Wake():
		case <-time.After(5 * time.Millisecond):
		}
		f.model.Update(wakeMsg{})
	}
}

func (f *fixture) typeText(s string) {
	for _, r := range s {
		f.model.Update(tea.KeyPressMsg{Code: r, Text: string(r)})
	}
}

func (f *fixture) press(keys ...rune) {
	for _, key := range keys {
		f.model.Update(tea.KeyPressMsg{Code: key})
	}
}

func (f *fixture) pressCtrl(letter rune) {
	f.model.Update(tea.KeyPressMsg{Code: letter, Mod: tea.ModCtrl})
}

// enterCommand types a command at the prompt.
func (f *fixture) enterCommand(command string) {
	f.pressCtrl('e')
	f.typeText(command)
	f.press(tea.KeyEnter)
}

func (f *fixture) bufferText() string { return f.editor.currentBuffer().text.String() }

func (f *fixture) taskCount() int { return f.editor.loop.Stats().Tasks }

// screen returns the text on the screen, without its styles.
func (f *fixture) screen() string { return ansi.Strip(f.model.View().Content) }
