package simnet

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"

	"github.com/baton/baton/sched"
)

const (
	opFileRead  = "File.Read"
	opFileWrite = "File.Write"
)

var (
	errWriteAtInAppendMode = errors.New("WriteAt on a file that was opened with O_APPEND")
	errNegativeOffset      = errors.New("negative offset")
)

// A file is a simulated [File]. Until it is closed, it holds a reference to its inode.
type file struct {
	process *process
	node    *inode
	name    string
	flag    int
	offset  int64
	closed  bool
}

func (f *file) readable() bool { return f.flag&os.O_WRONLY == 0 }
func (f *file) writable() bool { return f.flag&(os.O_WRONLY|os.O_RDWR) != 0 }
func (f *file) appends() bool  { return f.flag&os.O_APPEND != 0 }
func (f *file) disk() *storage { return f.process.host.disk }

func (f *file) runningTask(c diskCall) *sched.Task {
	return runningTask(f.process.host.world.loop, c.op)
}

// beginCall waits for the disk, and then checks that the file is open.
func (f *file) beginCall(t *sched.Task, c diskCall) error {
	if err := f.process.waitForDisk(t, c); err != nil {
		return err
	}
	if f.closed {
		return c.pathError(fs.ErrClosed)
	}
	return nil
}

// checkpoint is for a call that package os would answer without a system call. Such a call takes no
// time, and does not notice that the file is closed.
func (f *file) checkpoint(c diskCall) error {
	return f.process.checkpoint(f.runningTask(c), c.op, &f.disk().object)
}

// reject fails a call whose arguments package os would reject. The call is still a checkpoint.
func (f *file) reject(c diskCall, reason error) error {
	if err := f.checkpoint(c); err != nil {
		return err
	}
	return c.pathError(reason)
}

func (f *file) Read(p []byte) (int, error) {
	n, err := f.read(p, &f.offset)
	f.offset += int64(n)
	if n > 0 {
		return n, nil // Unlike ReadAt, Read does not return io.EOF with a short count.
	}
	return 0, err
}

func (f *file) ReadAt(p []byte, offset int64) (int, error) {
	c := diskCall{op: opFileRead, verb: "readat", name: f.name}
	switch {
	case offset < 0:
		return 0, f.reject(c, errNegativeOffset)
	case len(p) == 0:
		return 0, f.checkpoint(c)
	}
	return f.read(p, &offset)
}

// read reads at *offset, and returns io.EOF if it does not fill p. The offset is a pointer because
// another task may move the file's offset while this call waits for the disk.
func (f *file) read(p []byte, offset *int64) (int, error) {
	c := diskCall{op: opFileRead, verb: "read", name: f.name}
	if err := f.beginCall(f.runningTask(c), c); err != nil {
		return 0, err
	}
	if !f.readable() && len(p) > 0 {
		return 0, c.pathError(syscall.EBADF)
	}
	if err := f.disk().drawIOError(c); err != nil {
		return 0, err
	}
	start := min(*offset, f.node.size())
	n := copy(p, f.node.data[start:])
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

func (f *file) Write(p []byte) (int, error) { return f.write(p, &f.offset) }

func (f *file) WriteAt(p []byte, offset int64) (int, error) {
	c := diskCall{op: opFileWrite, verb: "writeat", name: f.name}
	switch {
	case f.appends():
		return 0, f.reject(c, errWriteAtInAppendMode)
	case offset < 0:
		return 0, f.reject(c, errNegativeOffset)
	case len(p) == 0:
		return 0, f.checkpoint(c)
	}
	return f.write(p, &offset)
}

// write writes at *offset, and advances it. As in read, it uses the offset only after the wait.
func (f *file) write(p []byte, offset *int64) (int, error) {
	c := diskCall{op: opFileWrite, verb: "write", name: f.name, syncs: f.flag&os.O_SYNC != 0}
	if err := f.beginCall(f.runningTask(c), c); err != nil {
		return 0, err
	}
	if !f.writable() {
		return 0, c.pathError(syscall.EBADF)
	}
	if len(p) == 0 {
		return 0, nil
	}
	if f.appends() {
		*offset = f.node.size()
	}
	n, err := f.disk().write(c, f.node, p, *offset)
	*offset += int64(n)
	if c.syncs && err == nil {
		f.node.sync(f.node.unsynced.end())
	}
	f.process.host.recordAction()
	return n, err
}

func (f *file) Seek(offset int64, whence int) (int64, error) {
	c := diskCall{verb: "seek", name: f.name}
	if f.closed {
		return 0, c.pathError(fs.ErrClosed)
	}
	switch whence {
	case io.SeekStart:
	case io.SeekCurrent:
		offset += f.offset
	case io.SeekEnd:
		offset += f.node.size()
	default:
		return 0, c.pathError(syscall.EINVAL)
	}
	if offset < 0 {
		return 0, c.pathError(syscall.EINVAL)
	}
	f.offset = offset
	return offset, nil
}

func (f *file) Truncate(t *sched.Task, size int64) error {
	c := diskCall{op: "File.Truncate", verb: "truncate", name: f.name}
	if err := f.beginCall(t, c); err != nil {
		return err
	}
	if !f.writable() || size < 0 {
		return c.pathError(syscall.EINVAL)
	}
	s := f.disk()
	if err := s.drawIOError(c); err != nil {
		return err
	}
	if growth := size - f.node.size(); growth > s.freeSpace() {
		return s.reportFull(c)
	}
	s.changeFile(f.node, fileChange{offset: size, truncates: true})
	f.process.host.recordAction()
	return nil
}

func (f *file) Sync(t *sched.Task) error {
	end := f.node.unsynced.end() // The sync does not cover changes that are made while it waits.
	c := diskCall{op: "File.Sync", verb: "sync", name: f.name, syncs: true}
	if err := f.beginCall(t, c); err != nil {
		return err
	}
	if err := f.disk().drawIOError(c); err != nil {
		// Linux marks the pages as clean after a failed sync, so no later sync writes them.
		f.node.unsynced.takeUpTo(end)
		return err
	}
	f.node.sync(end)
	f.process.host.recordAction()
	return nil
}

func (f *file) Close() error {
	if f.closed {
		return diskCall{verb: "close", name: f.name}.pathError(fs.ErrClosed)
	}
	f.closed = true
	f.process.resources.remove(f)
	f.disk().release(f.node)
	return nil
}
