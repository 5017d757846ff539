package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/parse"

	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/sched"
)

// maxPluginTasks is how many tasks one plugin may have at once.
const maxPluginTasks = 2000

// These are the causes with which a plugin's tasks are canceled.
var (
	errUnloaded = errors.New("the plugin was unloaded")
	errStopped  = errors.New("the plugin was stopped")
)

// A plugin is one Lua file, with its own globals and its own subtree of tasks.
//
// A plugin can end in three ways. Canceling it makes its waits fail, and lets its cleanups run.
// Stopping it also records a failure to show to the user. Killing it also aborts its Lua code, so
// that not even its cleanups run.
type plugin struct {
	name   string
	editor *editor
	job    *sched.Job // the root of the plugin's subtree

	state    *lua.LState      // holds the globals; each call runs on a new thread of this state
	onBuffer []*lua.LFunction // the functions passed to editor.on_buffer
	meter    meter

	failure error // why the plugin was stopped, or nil
}

// pluginKey is the key under which each of a plugin's tasks holds the *plugin as a context value.
type pluginKey struct{}

func (e *editor) loadAllPlugins() {
	names, _ := fs.Glob(e.pluginFS, "*.lua") // Glob fails only if the pattern is malformed.
	for _, name := range names {
		if !strings.HasPrefix(name, ".") {
			e.loadPlugin(strings.TrimSuffix(name, ".lua"))
		}
	}
}

// loadPlugin starts the named plugin, replacing any plugin that already has that name.
func (e *editor) loadPlugin(name string) {
	e.removePlugin(name)
	p := &plugin{name: name, editor: e, state: newLuaState()}
	p.job = e.loop.Go(p.waitForCancel,
		sched.Name("plugin "+name),
		sched.Value(pluginKey{}, p),
		sched.Supervise(p.stop),
		sched.MaxTasks(maxPluginTasks),
	)
	e.plugins = append(e.plugins, p)
	p.job.Task().Go(p.runFile, sched.Name("main"))
}

func (e *editor) unloadPlugin(name string) {
	if found := e.removePlugin(name); !found {
		e.showMessage("no plugin is called %s", name)
		return
	}
	e.showMessage("unloaded %s", name)
}

func (e *editor) removePlugin(name string) (found bool) {
	i := slices.IndexFunc(e.plugins, func(p *plugin) bool { return p.name == name })
	if i < 0 {
		return false
	}
	e.plugins[i].cancel(errUnloaded)
	e.plugins = slices.Delete(e.plugins, i, i+1)
	return true
}

// waitForCancel is the body of the plugin's root task. Once that task is canceled, it gives all of
// the plugin's cleanups together cleanupLimit in which to finish.
func (p *plugin) waitForCancel(t *sched.Task) error {
	err := sched.Idle(t)
	timer := t.Loop().AfterFunc(cleanupLimit, func() { p.meter.abort(errSlowCleanup) })
	// What a task owns is closed after its children have ended, so this stops the timer only then.
	t.Own(sched.CloserFunc(func() { timer.Stop() }))
	return err
}

// runFile compiles the plugin's Lua file and runs its top-level code.
func (p *plugin) runFile(t *sched.Task) error {
	chunk, err := sched.Offload(t, func(context.Context) (*lua.FunctionProto, error) {
		return compile(p.editor.pluginFS, p.name+".lua")
	})
	if err != nil {
		return err
	}
	// An Offload can succeed even though the plugin has been unloaded in the meantime.
	if err := t.Checkpoint("load"); err != nil {
		return err
	}
	p.meter.refuel()
	_, err = p.call(t, p.state.NewFunctionFromProto(chunk))
	return err
}

func compile(fsys fs.FS, name string) (*lua.FunctionProto, error) {
	data, err := fs.ReadFile(fsys, name)
	if err != nil {
		return nil, err
	}
	if slices.Contains(data, 0) {
		return nil, fmt.Errorf("%s contains NUL bytes: save it as UTF-8", name)
	}
	source := strings.TrimPrefix(string(data), byteOrderMark)
	tree, err := parse.Parse(strings.NewReader(source), name)
	if err != nil {
		oneLine := strings.Join(strings.Fields(err.Error()), " ")
		return nil, errors.New(oneLine)
	}
	return lua.Compile(tree, name)
}

// statusKey returns the key of the plugin's entry in each buffer's status store.
func (p *plugin) statusKey() keyed.Key[string] { return keyed.Key[string](p.name) }

func (p *plugin) canceled() bool { return p.job.Task().Err() != nil }

// cancel cancels the plugin's tasks, and removes its text from the status bar.
func (p *plugin) cancel(cause error) {
	if p.canceled() {
		return
	}
	p.job.Cancel(cause)
	for _, b := range p.editor.buffers {
		keyed.Forget(b.status, p.statusKey())
	}
}

// stop cancels the plugin because of a failure. It is the plugin's supervisor, so it is called for
// any failure that the plugin does not catch.
func (p *plugin) stop(err error) {
	switch {
	case !p.canceled():
		p.failure = rootCause(err)
		p.cancel(errStopped)
	case p.failure == nil:
		// A cleanup failed after an unload. The screen no longer lists the plugin, so report it.
		p.failure = rootCause(err)
		p.editor.reportError(fmt.Errorf("plugin %s: %w", p.name, p.failure))
	}
}

// kill stops the plugin, and prevents any more of its Lua code from running.
func (p *plugin) kill(reason error) {
	p.meter.abort(reason)
	p.stop(reason)
}

// bufferOpened starts the plugin's on_buffer functions for a new buffer.
func (p *plugin) bufferOpened(b *buffer) {
	for _, fn := range p.onBuffer {
		p.meter.refuel()
		p.attach(b, fn)
	}
}

// attach starts fn as the plugin's work on a buffer.
//
// This work has two owners, the plugin and the buffer, but a task can have only one parent. So the
// task is a child of the plugin, and counts toward the plugin's limit. The buffer does a parent's
// two jobs by hand: it cancels the task when it closes, and it has a child that waits for the task.
func (p *plugin) attach(b *buffer, fn *lua.LFunction) {
	if p.canceled() {
		return
	}
	work := p.spawn(p.job.Task(), b.name(), fn, newBufferObject(p.state, b))
	b.pluginTasks = append(b.pluginTasks, work.Task())
	b.job.Task().Go(func(t *sched.Task) error {
		_ = work.Wait(t) // The plugin's supervisor handles any failure.
		b.pluginTasks = slices.DeleteFunc(b.pluginTasks, func(other *sched.Task) bool {
			return other == work.Task()
		})
		return nil
	}, sched.Name(p.name), sched.Shielded())
}
