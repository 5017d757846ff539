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

var errUnloaded = errors.New("the plugin was unloaded")

// A plugin is one Lua file, with globals of its own and a subtree for its tasks.
type plugin struct {
	name     string
	editor   *editor
	job      *sched.Job
	state    *lua.LState // holds the globals; each call runs on a thread of it
	onBuffer []*lua.LFunction
	failure  error // why it was stopped
	meter
}

type pluginKey struct{}

func (e *editor) loadAll() {
	names, _ := fs.Glob(e.source, "*.lua") // the pattern is sound
	for _, name := range names {
		if !strings.HasPrefix(name, ".") {
			e.load(strings.TrimSuffix(name, ".lua"))
		}
	}
}

// load starts a plugin afresh, in place of any of that name.
func (e *editor) load(name string) {
	e.remove(name)
	p := &plugin{name: name, editor: e}
	p.state = p.newState()
	p.job = e.loop.Go(p.live, sched.Name("plugin "+name), sched.Value(pluginKey{}, p),
		sched.Supervise(p.stop), sched.MaxTasks(maxPluginTasks))
	e.plugins = append(e.plugins, p)
	p.job.Task().Go(p.main, sched.Name("main"))
}

// live is the body of the plugin's supervisor. Once that is cancelled, all the plugin's
// cleanups together have only so long.
func (p *plugin) live(t *sched.Task) error {
	err := sched.Idle(t)
	timer := t.Loop().AfterFunc(cleanupLimit, func() { p.condemn(errSlowCleanup) })
	t.Own(sched.CloserFunc(func() { timer.Stop() }))
	return err
}

func (e *editor) unload(name string) {
	if e.remove(name) {
		e.say("unloaded %s", name)
	} else {
		e.say("no plugin is called %s", name)
	}
}

func (e *editor) remove(name string) (found bool) {
	i := slices.IndexFunc(e.plugins, func(p *plugin) bool { return p.name == name })
	if i >= 0 {
		e.plugins[i].cancel(errUnloaded)
		e.plugins = slices.Delete(e.plugins, i, i+1)
	}
	return i >= 0
}

func (p *plugin) key() keyed.Key[string] { return keyed.Key[string](p.name) }

func (p *plugin) ended() bool { return p.job.Task().Err() != nil }

func (p *plugin) cancel(cause error) {
	if !p.ended() {
		p.job.Cancel(cause)
		for _, b := range p.editor.buffers {
			keyed.Forget(b.status, p.key())
		}
	}
}

// stop is the plugin's supervisor: any failure that reaches it ends the plugin.
func (p *plugin) stop(err error) {
	switch reason := rootCause(err); {
	case !p.ended():
		p.failure = reason
		p.cancel(errors.New("the plugin was stopped"))
	case p.failure == nil: // a cleanup failed after an unload
		p.failure = reason
		p.editor.report(fmt.Errorf("plugin %s: %w", p.name, reason))
	}
}

// kill stops the plugin, and lets no more of its Lua run.
func (p *plugin) kill(reason error) {
	p.condemn(reason)
	p.stop(reason)
}

func (p *plugin) main(t *sched.Task) error {
	chunk, err := sched.Offload(t, func(context.Context) (*lua.FunctionProto, error) { return compile(p.editor.source, p.name+".lua") })
	if err != nil {
		return err
	}
	if err := t.Checkpoint("load"); err != nil {
		return err
	}
	p.refuel()
	_, err = p.call(t, p.state.NewFunctionFromProto(chunk))
	return err
}

func compile(source fs.FS, name string) (*lua.FunctionProto, error) {
	code, err := fs.ReadFile(source, name)
	if err != nil {
		return nil, err
	}
	if slices.Contains(code, 0) {
		return nil, fmt.Errorf("%s has zero bytes: save it as UTF-8", name)
	}
	tree, err := parse.Parse(strings.NewReader(strings.TrimPrefix(string(code), byteOrderMark)), name)
	if err != nil {
		return nil, errors.New(strings.Join(strings.Fields(err.Error()), " "))
	}
	return lua.Compile(tree, name)
}

// offer starts the plugin's work on a buffer that has just opened.
func (p *plugin) offer(b *buffer) {
	for _, fn := range p.onBuffer {
		p.refuel()
		p.attach(b, fn)
	}
}

// attach runs fn for a buffer. Such work has two owners, but a task has one parent. So it
// is the plugin's child, under its limit, and the buffer cancels it and has a child that waits.
func (p *plugin) attach(b *buffer, fn *lua.LFunction) {
	if p.ended() {
		return
	}
	work := p.start(p.job.Task(), b.name(), fn, p.bufferValue(b))
	b.work = append(b.work, work.Task())
	b.job.Task().Go(func(t *sched.Task) error {
		_ = work.Wait(t) // its failure is for the plugin's supervisor
		b.work = slices.DeleteFunc(b.work, func(other *sched.Task) bool { return other == work.Task() })
		return nil
	}, sched.Name(p.name), sched.Shielded())
}
