package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"github.com/baton/baton/sched"
)

// An editor is all that keys and plugins act on. Its tasks are:
//
//	root
//	├── executor         runs the plugins' commands
//	├── plugin NAME      supervised and limited; cancelled by unload, or by a failure
//	│   ├── main         the file's own code, and what that starts
//	│   └── FILE         an on_buffer function; also cancelled when its buffer closes
//	└── buffer FILE      supervised; cancelled by close
//	    ├── disk         waits for its saves, then rescues what is still unsaved
//	    └── NAME         waits for that plugin's work on this buffer
type editor struct {
	loop     *sched.Loop
	commands *commands
	source   fs.FS // of plugins
	plugins  []*plugin
	buffers  []*buffer
	current  int

	message  string
	pane     *taskPane
	quitting bool
	parting  []error // what the user must be told once the screen has gone
}

func newEditor(plugins fs.FS, opts ...sched.LoopOption) *editor {
	e := &editor{source: plugins, message: help}
	e.loop = sched.NewLoop(append([]sched.LoopOption{sched.WithErrorHandler(e.report), sched.WithWatchdog(stallLimit, blame)}, opts...)...)
	e.commands = newCommands(e.loop.Root())
	return e
}

func (e *editor) say(format string, args ...any) { e.message = fmt.Sprintf(format, args...) }

// report shows a failure or, once there is no screen, keeps it for close to return.
func (e *editor) report(err error) {
	if failure, ok := errors.AsType[*sched.ChildError](err); ok {
		err = fmt.Errorf("%s: %w", failure.Name, failure.Err)
	}
	if e.say("%v", err); e.quitting {
		e.parting = append(e.parting, err)
	}
}

func (e *editor) buffer() *buffer { return e.buffers[e.current] }

func (e *editor) open(f file) {
	if e.current = slices.IndexFunc(e.buffers, func(b *buffer) bool { return b.path == f.path }); e.current >= 0 {
		return
	}
	b := newBuffer(e, f)
	e.current, e.buffers = len(e.buffers), append(e.buffers, b)
	for _, p := range e.plugins {
		p.offer(b)
	}
}

func (e *editor) openPath(path string) {
	e.loop.Go(func(t *sched.Task) error {
		f, err := sched.Offload(t, func(context.Context) (file, error) { return readFile(path) })
		if err == nil && t.Err() == nil {
			e.open(f)
		}
		return err
	}, sched.Name("open"))
}

func (e *editor) closeBuffer() {
	e.buffer().close()
	e.buffers = slices.Delete(e.buffers, e.current, e.current+1)
	e.current = min(e.current, len(e.buffers)-1)
}

// closeLimit is far longer than plugins' cleanups may take, so it is for a disk that hangs.
const closeLimit = 30 * time.Second

// close cancels everything, and waits for saves and cleanups.
func (e *editor) close() error {
	e.quitting = true
	ctx, cancel := context.WithTimeout(context.Background(), closeLimit)
	defer cancel()
	err := e.loop.Shutdown(ctx)
	return errors.Join(append(e.parting, err)...)
}
