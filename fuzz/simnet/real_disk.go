package simnet

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"runtime"

	"github.com/baton/baton/sched"
)

var errNoDisk = errors.New("simnet: this machine has no disk: give Real a folder")

func (m *realMachine) checkDisk(op string, names []string) error {
	if m.root == nil {
		return errNoDisk
	}
	return checkNames(op, names...)
}

func (m *realMachine) onDisk(t *sched.Task, op string, call func() error, names ...string) error {
	_, err := offload(m, t, func(context.Context) (none struct{}, _ error) {
		if err := m.checkDisk(op, names); err != nil {
			return none, err
		}
		return none, call()
	})
	return err
}

func (m *realMachine) OpenFile(t *sched.Task, name string, flag int) (File, error) {
	return opening(m, t, func(context.Context) (File, error) {
		if err := m.checkDisk("open", []string{name}); err != nil {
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
	return m.onDisk(t, "rename", func() error { return m.root.Rename(from, to) }, from, to)
}

func (m *realMachine) Remove(t *sched.Task, name string) error {
	return m.onDisk(t, "remove", func() error { return m.root.Remove(name) }, name)
}

func (m *realMachine) List(t *sched.Task) (names []string, err error) {
	err = m.onDisk(t, "list", func() error {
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
	return m.onDisk(t, "sync", func() error {
		if runtime.GOOS == "windows" {
			return nil // it cannot sync a folder that is open for reading
		}
		dir, err := m.root.Open(".")
		if err != nil {
			return err
		}
		return errors.Join(dir.Sync(), dir.Close())
	})
}

type realFile struct {
	machine *realMachine
	file    *os.File
}

func (f *realFile) transfer(op string, call func() (int, error)) (int, error) {
	return sched.Offload(running(f.machine.loop, op), func(context.Context) (int, error) { return call() })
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

func (f *realFile) Seek(offset int64, whence int) (int64, error) { return f.file.Seek(offset, whence) }

func (f *realFile) Truncate(t *sched.Task, size int64) error {
	_, err := sched.Offload(t, func(context.Context) (struct{}, error) { return struct{}{}, f.file.Truncate(size) })
	return err
}

func (f *realFile) Sync(t *sched.Task) error {
	_, err := sched.Offload(t, func(context.Context) (struct{}, error) { return struct{}{}, f.file.Sync() })
	return err
}

func (f *realFile) Close() error {
	f.machine.open.remove(f)
	return f.file.Close()
}
