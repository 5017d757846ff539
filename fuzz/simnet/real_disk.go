package simnet

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"runtime"

	"github.com/baton/baton/sched"
)

var errNoDisk = errors.New("simnet: this machine has no disk: give Real a directory")

// checkDirCall checks that the machine has a disk, and that a call's file names are valid.
func (m *realMachine) checkDirCall(verb string, names ...string) error {
	if m.root == nil {
		return errNoDisk
	}
	return checkFileNames(verb, names...)
}

// dirCall makes a blocking call on the directory in a [sched.Offload]. The names are the file names
// that the call was given.
func (m *realMachine) dirCall(t *sched.Task, verb string, call func() error, names ...string) error {
	if m.closed {
		return errExited
	}
	_, err := sched.Offload(t, func(context.Context) (struct{}, error) {
		if err := m.checkDirCall(verb, names...); err != nil {
			return struct{}{}, err
		}
		return struct{}{}, call()
	})
	return err
}

func (m *realMachine) OpenFile(t *sched.Task, name string, flag int) (File, error) {
	return openResource(m, t, func(context.Context) (File, error) {
		if err := m.checkDirCall("open", name); err != nil {
			return nil, err
		}
		f, err := m.root.OpenFile(name, flag, 0o666)
		if err != nil {
			return nil, err
		}
		return &realFile{machine: m, file: f}, nil
	})
}

func (m *realMachine) Rename(t *sched.Task, from, to string) error {
	return m.dirCall(t, "rename", func() error { return m.root.Rename(from, to) }, from, to)
}

func (m *realMachine) Remove(t *sched.Task, name string) error {
	return m.dirCall(t, "remove", func() error { return m.root.Remove(name) }, name)
}

func (m *realMachine) List(t *sched.Task) (names []string, err error) {
	err = m.dirCall(t, "list", func() error {
		entries, err := fs.ReadDir(m.root.FS(), ".")
		for _, entry := range entries {
			if !entry.IsDir() {
				names = append(names, entry.Name())
			}
		}
		return err
	})
	return names, err
}

func (m *realMachine) SyncDir(t *sched.Task) error {
	return m.dirCall(t, "sync", func() error {
		if runtime.GOOS == "windows" {
			return nil // Windows cannot sync a directory that is open for reading.
		}
		dir, err := m.root.Open(".")
		if err != nil {
			return err
		}
		return errors.Join(dir.Sync(), dir.Close())
	})
}

// A realFile is the [File] of a realMachine.
type realFile struct {
	machine *realMachine
	file    *os.File
}

// transfer makes a blocking read or write in a [sched.Offload] of the running task.
func (f *realFile) transfer(op string, call func() (int, error)) (int, error) {
	t := runningTask(f.machine.loop, op)
	return sched.Offload(t, func(context.Context) (int, error) { return call() })
}

func (f *realFile) Read(p []byte) (int, error) {
	return f.transfer(opFileRead, func() (int, error) { return f.file.Read(p) })
}

func (f *realFile) ReadAt(p []byte, offset int64) (int, error) {
	return f.transfer(opFileRead, func() (int, error) { return f.file.ReadAt(p, offset) })
}

func (f *realFile) Write(p []byte) (int, error) {
	return f.transfer(opFileWrite, func() (int, error) { return f.file.Write(p) })
}

func (f *realFile) WriteAt(p []byte, offset int64) (int, error) {
	return f.transfer(opFileWrite, func() (int, error) { return f.file.WriteAt(p, offset) })
}

func (f *realFile) Seek(offset int64, whence int) (int64, error) {
	return f.file.Seek(offset, whence)
}

func (f *realFile) Truncate(t *sched.Task, size int64) error {
	_, err := sched.Offload(t, func(context.Context) (struct{}, error) { return struct{}{}, f.file.Truncate(size) })
	return err
}

func (f *realFile) Sync(t *sched.Task) error {
	_, err := sched.Offload(t, func(context.Context) (struct{}, error) { return struct{}{}, f.file.Sync() })
	return err
}

func (f *realFile) Close() error {
	f.machine.resources.remove(f)
	return f.file.Close()
}
