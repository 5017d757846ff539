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

// An editor holds the state that keys and plugins act on. Its tasks form this tree:
//
//	root
//	├── executor         runs external programs for the plugins
//	├── plugin NAME      supervised and limited; canceled by unload, or by a failure
//	│   ├── main         the Lua file's top-level code, and the tasks that it starts
//	│   └── FILE         an on_buffer function; also canceled when its buffer closes
//	└── buffer FILE      supervised; canceled when the buffer closes
//	    ├── disk         waits for the saves, and then rescues any text that is still unsaved
//	    └── NAME         waits for that plugin's work on this buffer
type editor struct {
	loop     *sched.Loop
	programs *programRunner

	pluginFS fs.FS // where the plugins' Lua files are
	plugins  []*plugin

	buffers []*buffer
	current int // the index in buffers of the one on the screen

	message string    // the bottom row of the screen
	pane    *taskPane // nil while the pane is hidden

	quitting   bool
	exitErrors []error // the failures to print after the screen has closed
}

func newEditor(pluginFS fs.FS, extraOpts ...sched.LoopOption) *editor {
	e := &editor{pluginFS: pluginFS, message: keyHelp}
	opts := []sched.LoopOption{
		sched.WithErrorHandler(e.reportError),
		sched.WithWatchdog(stallLimit, abortStalledPlugin),
	}
	e.loop = sched.NewLoop(append(opts, extraOpts...)...)
	e.programs = newProgramRunner(e.loop.Root())
	return e
}

func (e *editor) showMessage(format string, args ...any) { e.message = fmt.Sprintf(format, args...) }

// reportError shows a failure on the screen. If the editor is quitting, the user will not see that,
// so it also keeps the failure for close to return.
func (e *editor) reportError(err error) {
	if child, ok := errors.AsType[*sched.ChildError](err); ok {
		err = fmt.Errorf("%s: %w", child.Name, child.Err)
	}
	e.showMessage("%v", err)
	if e.quitting {
		e.exitErrors = append(e.exitErrors, err)
	}
}

func (e *editor) currentBuffer() *buffer { return e.buffers[e.current] }

// open switches to the buffer for f, creating it if there is none.
func (e *editor) open(f file) {
	i := slices.IndexFunc(e.buffers, func(b *buffer) bool { return b.file.path == f.path })
	if i >= 0 {
		e.current = i
		return
	}
	b := newBuffer(e, f)
	e.buffers = append(e.buffers, b)
	e.current = len(e.buffers) - 1
	for _, p := range e.plugins {
		p.bufferOpened(b)
	}
}

// openPath starts a task that reads a file and then opens it.
func (e *editor) openPath(path string) {
	e.loop.Go(func(t *sched.Task) error {
		f, err := sched.Offload(t, func(context.Context) (file, error) { return readFile(path) })
		if err != nil {
			return err
		}
		// An Offload can succeed even though the editor has begun to close in the meantime.
		if t.Err() == nil {
			e.open(f)
		}
		return nil
	}, sched.Name("open"))
}

func (e *editor) closeCurrentBuffer() {
	e.currentBuffer().close()
	e.buffers = slices.Delete(e.buffers, e.current, e.current+1)
	e.current = min(e.current, len(e.buffers)-1)
}

// closeLimit is how long close waits. It is far longer than cleanupLimit, so only a disk that hangs
// can reach it.
const closeLimit = 30 * time.Second

// close cancels every task, and waits for the saves and the cleanups to finish.
func (e *editor) close() error {
	e.quitting = true
	ctx, cancel := context.WithTimeout(context.Background(), closeLimit)
	defer cancel()
	err := e.loop.Shutdown(ctx)
	return errors.Join(append(e.exitErrors, err)...)
}
