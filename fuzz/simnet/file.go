package simnet

import (
	"cmp"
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
	errAppending = errors.New("WriteAt on a file that was opened with O_APPEND")
	errOffset    = errors.New("negative offset")
)

// A file is a simulated [File].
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

// reach begins a call. refusal is its error if the file is open.
func (f *file) reach(t *sched.Task, c call, refusal error) error {
	switch err := f.process.reachDisk(t, c); {
	case err != nil:
		return err
	case f.closed:
		return c.failed(fs.ErrClosed)
	case refusal != nil:
		return c.failed(refusal)
	}
	return nil
}

func unless(allowed bool, err error) error {
	if allowed {
		return nil
	}
	return err
}

func (f *file) Read(p []byte) (int, error) {
	n, err := f.read(p, &f.offset)
	f.offset += int64(n)
	if n > 0 {
		return n, nil
	}
	return 0, err
}

func (f *file) ReadAt(p []byte, offset int64) (int, error) {
	if offset < 0 || len(p) == 0 {
		return 0, f.refuse(call{op: opFileRead, verb: "readat", name: f.name}, unless(offset >= 0, errOffset))
	}
	return f.read(p, &offset)
}

// refuse ends a call that package os would not pass on to the system. refusal may be nil.
func (f *file) refuse(c call, refusal error) error {
	h := f.process.host
	if err := f.process.begin(running(h.world.loop, c.op), c.op, &h.disk.object); err != nil || refusal == nil {
		return err
	}
	return c.failed(refusal)
}

// read looks at the offset once the call has taken its time.
func (f *file) read(p []byte, offset *int64) (n int, err error) {
	c, h := call{op: opFileRead, verb: "read", name: f.name}, f.process.host
	if err := f.reach(running(h.world.loop, c.op), c, unless(f.readable() || len(p) == 0, syscall.EBADF)); err != nil {
		return 0, err
	}
	if err := h.disk.mayFail(c); err != nil {
		return 0, err
	}
	n = copy(p, f.node.data[min(*offset, f.node.size()):])
	return n, unless(n == len(p), io.EOF)
}

func (f *file) Write(p []byte) (int, error) { return f.write(p, &f.offset) }

func (f *file) WriteAt(p []byte, offset int64) (int, error) {
	refusal := cmp.Or(unless(f.flag&os.O_APPEND == 0, errAppending), unless(offset >= 0, errOffset))
	if refusal != nil || len(p) == 0 {
		return 0, f.refuse(call{op: opFileWrite, verb: "writeat", name: f.name}, refusal)
	}
	return f.write(p, &offset)
}

func (f *file) write(p []byte, offset *int64) (int, error) {
	c, h := call{op: opFileWrite, verb: "write", name: f.name}, f.process.host
	c.syncs = f.flag&os.O_SYNC != 0
	if err := f.reach(running(h.world.loop, c.op), c, unless(f.writable(), syscall.EBADF)); err != nil || len(p) == 0 {
		return 0, err
	}
	if f.flag&os.O_APPEND != 0 {
		*offset = f.node.size()
	}
	n, err := h.disk.write(c, f.node, p, *offset)
	if *offset += int64(n); c.syncs && err == nil {
		f.node.sync(f.node.pending.mark())
	}
	h.acted()
	return n, err
}

func (f *file) Seek(offset int64, whence int) (int64, error) {
	c := call{verb: "seek", name: f.name}
	switch whence {
	case io.SeekStart:
	case io.SeekCurrent:
		offset += f.offset
	case io.SeekEnd:
		offset += f.node.size()
	default:
		offset = -1
	}
	switch {
	case f.closed:
		return 0, c.failed(fs.ErrClosed)
	case offset < 0:
		return 0, c.failed(syscall.EINVAL)
	}
	f.offset = offset
	return offset, nil
}

func (f *file) Truncate(t *sched.Task, size int64) error {
	c, s := call{op: "File.Truncate", verb: "truncate", name: f.name}, f.process.host.disk
	if err := f.reach(t, c, unless(f.writable() && size >= 0, syscall.EINVAL)); err != nil {
		return err
	}
	if err := s.mayFail(c); err != nil {
		return err
	}
	if size-f.node.size() > s.room() {
		return s.full(c)
	}
	s.change(f.node, change{offset: size, truncates: true})
	f.process.host.acted()
	return nil
}

func (f *file) Sync(t *sched.Task) error {
	c, mark := call{op: "File.Sync", verb: "sync", name: f.name, syncs: true}, f.node.pending.mark()
	if err := f.reach(t, c, nil); err != nil {
		return err
	}
	if err := f.process.host.disk.mayFail(c); err != nil {
		f.node.pending.take(mark) // as Linux does, which takes the pages for clean
		return err
	}
	f.node.sync(mark)
	f.process.host.acted()
	return nil
}

func (f *file) Close() error {
	if f.closed {
		return call{verb: "close", name: f.name}.failed(fs.ErrClosed)
	}
	f.closed = true
	f.process.open.remove(f)
	f.process.host.disk.release(f.node)
	return nil
}
