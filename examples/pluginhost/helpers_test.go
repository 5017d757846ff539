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

// asEditor makes the test binary the program, for the tests that need a terminal.
const asEditor = "PLUGINHOST_TEST_RUNS_MAIN"

func TestMain(m *testing.M) {
	if os.Getenv(asEditor) != "" {
		main()
		return
	}
	goleak.VerifyTestMain(m)
}

const preamble = `local async, editor = require("async"), require("editor"); `

// A desk is an editor with no terminal, and a folder for its files.
type desk struct {
	*testing.T
	*model
	dir     string
	scripts fstest.MapFS
}

// atDesk runs fn on each engine, in virtual time, and with no real time limit on plugins.
func atDesk(t *testing.T, fn func(d *desk)) {
	t.Helper()
	looptest.EachEngine(t, func(e *looptest.Env) { fn(newDesk(e, sched.WithVirtualTime(), sched.WithWatchdog(time.Hour, blame))) })
}

func newDesk(e *looptest.Env, opts ...sched.LoopOption) *desk {
	d := &desk{T: e.T, dir: e.TempDir(), scripts: fstest.MapFS{}}
	d.model = &model{editor: newEditor(d.scripts, append(opts, sched.WithEngine(e.Engine))...), width: 120, height: 30}
	e.Cleanup(func() { require.NoError(e, d.loop.Close()) })
	return d
}

func (d *desk) path(name string) string { return filepath.Join(d.dir, name) }

func (d *desk) openWith(name, content string) {
	require.NoError(d, os.WriteFile(d.path(name), []byte(content), 0o644))
	f, err := readFile(d.path(name))
	require.NoError(d, err)
	d.open(f)
}

func (d *desk) onDisk(name string) string { return contentOf(d, d.path(name)) }

func contentOf(t require.TestingT, path string) string {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}

func (d *desk) install(name, code string) *plugin {
	d.scripts[name+".lua"] = &fstest.MapFile{Data: []byte(preamble + code)}
	d.load(name)
	return d.plugins[len(d.plugins)-1]
}

func (d *desk) installShipped(name string) {
	code, err := shipped.ReadFile("plugins/" + name + ".lua")
	require.NoError(d, err)
	d.install(name, string(code))
}

func (d *desk) pass(duration time.Duration) { require.NoError(d, d.loop.Advance(duration)) }

// until drives a loop on the real clock, as Bubble Tea would.
func (d *desk) until(done func() bool) {
	d.Helper()
	for deadline := time.Now().Add(30 * time.Second); !done(); d.Update(wakeMsg{}) {
		require.True(d, time.Now().Before(deadline), "the screen is:\n%s", d.screen())
		select {
		case <-d.loop.Wake():
		case <-time.After(5 * time.Millisecond):
		}
	}
}

func (d *desk) write(typed string) {
	for _, r := range typed {
		d.Update(tea.KeyPressMsg{Code: r, Text: string(r)})
	}
}

func (d *desk) keys(codes ...rune) {
	for _, code := range codes {
		d.Update(tea.KeyPressMsg{Code: code})
	}
}

func (d *desk) ctrl(letter rune) { d.Update(tea.KeyPressMsg{Code: letter, Mod: tea.ModCtrl}) }

func (d *desk) order(command string) { d.ctrl('e'); d.write(command); d.keys(tea.KeyEnter) }

func (d *desk) screen() string { return ansi.Strip(d.View().Content) }
