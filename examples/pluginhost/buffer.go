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

// A buffer is an open file, together with the subtree of tasks that work on it.
type buffer struct {
	editor *editor
	file   file
	text   *text
	topRow int          // the first line on the screen
	status *keyed.Store // each plugin's text for the status bar, by the plugin's name

	// changed is set, and replaced by a new event, at each edit. So a task that takes the event
	// when it reads the text cannot miss a later edit, however long it takes to start waiting. The
	// event is also set when the buffer closes.
	changed *primitives.Event

	job         *sched.Job    // the root of the buffer's subtree
	pluginTasks []*sched.Task // the plugins' work on the buffer; see plugin.attach
	// diskTask is the parent of the saves. The rescue is its cleanup, and so waits for the saves
	// but not for the plugins.
	diskTask *sched.Task

	savedVersion  int       // the version of the text that is on disk
	savingVersion int       // the latest version that is on disk or on its way there
	nextSave      *snapshot // the save that is waiting to be written, or nil
	writing       bool      // whether the task that writes the saves is running
	discarded     bool      // whether the user has chosen to discard the unsaved changes
}

// A snapshot is the text at the moment when a save was requested.
type snapshot struct {
	lines   []string
	version int
	mode    saveMode
}

func newBuffer(e *editor, f file) *buffer {
	b := &buffer{editor: e, file: f, text: newText(f.content), changed: new(primitives.Event)}
	b.file.content = "" // From now on the content is in b.text.
	b.job = e.loop.Go(b.waitForClose, sched.Name("buffer "+b.name()), sched.Supervise(e.reportError))
	b.diskTask = b.job.Task().Go(sched.Idle, sched.Name("disk"), sched.Supervise(e.reportError)).Task()
	b.diskTask.Defer(b.rescue)
	b.status = keyed.New(b.job.Task(), keyed.Config{ID: f.path})
	return b
}

// waitForClose is the body of the buffer's root task.
func (b *buffer) waitForClose(t *sched.Task) error {
	err := sched.Idle(t)
	b.changed.Set()
	return err
}

func (b *buffer) name() string { return filepath.Base(b.file.path) }

// close cancels the buffer's tasks. It cancels the plugins' work in the same step, so that a plugin
// sees a cancellation instead of failing on a closed buffer.
func (b *buffer) close() {
	b.job.Cancel(errBufferClosed)
	for _, t := range b.pluginTasks {
		t.Cancel(errBufferClosed)
	}
}

func (b *buffer) closed() bool { return b.job.Task().Err() != nil }

// modified reports whether the text has been edited since the version that is on disk.
func (b *buffer) modified() bool { return b.text.version != b.savedVersion }

// needsSave is like modified, but counts a save that is in progress as done.
func (b *buffer) needsSave() bool { return b.text.version != b.savingVersion }

// edit applies a change to the text and, if that edited it, wakes the tasks that wait for an edit.
func (b *buffer) edit(change func(*text)) {
	before := b.text.version
	change(b.text)
	if b.text.version != before {
		b.changed.Set()
		b.changed = new(primitives.Event)
	}
}

// save starts writing the current text to the file, and does not wait for that. The writing task
// belongs to the buffer, not to the caller, and is shielded, so nothing interrupts it. If saves are
// requested during a write, only the latest is written afterward.
func (b *buffer) save(mode saveMode) {
	b.savingVersion = b.text.version
	b.nextSave = &snapshot{lines: slices.Clone(b.text.lines), version: b.text.version, mode: mode}
	if !b.writing {
		b.writing = true
		b.diskTask.Go(b.writeSaves, sched.Name("save"), sched.Shielded())
	}
}

// writeSaves writes snapshots until none is waiting. It returns the error of the last write.
func (b *buffer) writeSaves(t *sched.Task) error {
	defer func() {
		b.writing = false
		b.savingVersion = b.savedVersion // The two differ if the last write failed.
	}()
	var err error
	for b.nextSave != nil {
		s := b.nextSave
		b.nextSave = nil
		err = b.writeSnapshot(t, s)
	}
	return err
}

func (b *buffer) writeSnapshot(t *sched.Task, s *snapshot) error {
	f := b.file // The offloaded function runs on another goroutine, so it gets a copy.
	stamp, err := sched.Offload(t, func(context.Context) (fileStamp, error) {
		return f.write(s.lines, s.mode)
	})
	if err != nil {
		return err
	}
	b.file.stamp = stamp
	b.savedVersion = s.version
	b.editor.showMessage("saved %s", b.name())
	return nil
}

// rescue runs when the buffer ends, after its saves. A signal or a failed save may have left
// changes that the user did not choose to discard. If so, rescue writes the text to another file,
// and returns an error that says where.
func (b *buffer) rescue(t *sched.Task) error {
	if !b.modified() || b.discarded {
		return nil
	}
	path, err := sched.Offload(t, func(context.Context) (string, error) {
		return b.file.writeRescueCopy(b.text.lines)
	})
	if err != nil {
		return fmt.Errorf("the changes to %s could not be kept: %w", b.name(), err)
	}
	return fmt.Errorf("unsaved text is in %s", path)
}
