package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

var errBufferClosed = errors.New("the buffer was closed")

// A buffer is an open file, and the subtree of the work that is done for it.
type buffer struct {
	*text
	file
	editor *editor
	job    *sched.Job
	disk   *sched.Task   // the parent of its saves, so that a rescue waits for them and for no plugin
	work   []*sched.Task // what plugins are doing for it
	status *keyed.Store  // what each plugin shows, under the plugin's name

	// Versions of the text: the one on disk, and the last that a save was begun for.
	saved, saving int
	discarded     bool // the user has given up its changes
	writing       bool
	next          *draft

	// outdated is set, and replaced, by the next edit. So whoever takes it with a
	// version misses no later one, however late they wait. The close sets it too.
	outdated *primitives.Event

	top int // the first row on screen
}

func newBuffer(e *editor, f file) *buffer {
	b := &buffer{text: newText(f.content), file: f, editor: e, outdated: new(primitives.Event)}
	b.content = ""
	b.job = e.loop.Go(func(t *sched.Task) error {
		defer func() { b.outdated.Set() }()
		return sched.Idle(t)
	}, sched.Name("buffer "+b.name()), sched.Supervise(e.report))
	b.disk = b.job.Task().Go(sched.Idle, sched.Name("disk"), sched.Supervise(e.report)).Task()
	b.disk.Defer(b.rescue)
	b.status = keyed.New(b.job.Task(), keyed.Config{ID: b.path})
	return b
}

func (b *buffer) name() string { return filepath.Base(b.path) }

// close cancels the plugins' work in the same step, so none finds the buffer gone.
func (b *buffer) close() {
	b.job.Cancel(errBufferClosed)
	for _, t := range b.work {
		t.Cancel(errBufferClosed)
	}
}

func (b *buffer) closed() bool { return b.job.Task().Err() != nil }

func (b *buffer) modified() bool { return b.version != b.saved }

// unsaved is modified, but for a save that is under way.
func (b *buffer) unsaved() bool { return b.version != b.saving }

func (b *buffer) edit(change func(*text)) {
	before := b.version
	if change(b.text); b.version != before {
		b.outdated.Set()
		b.outdated = new(primitives.Event)
	}
}

// A draft is the text at the moment when a save was asked for.
type draft struct {
	lines     []string
	version   int
	overwrite bool
}

// save has the text written. The writer belongs to the buffer and not to whoever asked,
// so nothing cuts it short. While it is at work, only the latest draft waits.
func (b *buffer) save(overwrite bool) {
	b.saving = b.version
	b.next = &draft{slices.Clone(b.lines), b.version, overwrite}
	if !b.writing {
		b.writing = true
		b.disk.Go(b.writeDrafts, sched.Name("save"), sched.Shielded())
	}
}

func (b *buffer) writeDrafts(t *sched.Task) (err error) {
	defer func() { b.writing, b.saving = false, b.saved }()
	for b.next != nil {
		f, d := b.file, b.next
		b.next = nil
		var written stamp
		if written, err = sched.Offload(t, func(context.Context) (stamp, error) { return f.write(d.lines, d.overwrite) }); err == nil {
			b.stamp, b.saved = written, d.version
			b.editor.say("saved %s", b.name())
		}
	}
	return err
}

// rescue runs as the buffer ends, after its saves. If a signal or a failed save has left
// changes that the user did not give up, it writes them to another file.
func (b *buffer) rescue(t *sched.Task) error {
	if !b.modified() || b.discarded {
		return nil
	}
	path, err := sched.Offload(t, func(context.Context) (string, error) { return b.writeAside(b.lines) })
	if err != nil {
		return fmt.Errorf("the changes to %s could not be kept: %w", b.name(), err)
	}
	return fmt.Errorf("unsaved text is in %s", path)
}
