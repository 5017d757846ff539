package simnet

import (
	"io"
	"math/rand/v2"
	"net"
	"time"

	"github.com/baton/baton/sched"
)

// A Machine is what a program has of the computer that it runs on. [World.Start] gives
// a simulated one and [Real] the real one.
//
// A machine and all that is opened on it belong to one loop. A method that takes a task
// is a checkpoint, and so are the reads and writes of a [Conn] or a [File], which suspend
// whichever task is running. An interrupted call returns the checkpoint's error, bare,
// and has done nothing but what its count of bytes says. Other errors are those of
// packages net and os: match them with [errors.Is].
type Machine interface {
	Network
	Disk

	// WallClock returns the machine's idea of the time, which may be wrong and may
	// jump. For deadlines and durations use [sched.Task.Now].
	WallClock() time.Time
	// Rand returns the machine's generator. It is not for secrets.
	Rand() *rand.Rand
}

// A Network has streams, like TCP, and datagrams, like UDP. An address is "host:port",
// with the port in digits. To listen, the host may be left out, and port 0 picks a free
// one. A Network belongs to its machine's loop. If a call's task is canceled or a child
// of that fails, the call returns that error, and has done nothing.
type Network interface {
	Listen(t *sched.Task, address string) (Listener, error)
	Dial(t *sched.Task, address string) (Conn, error)
	ListenPacket(t *sched.Task, address string) (PacketConn, error)
}

// A Listener takes in streams. It belongs to its machine's loop. If a call's task is
// canceled or a child of that fails, the call returns that error, and has done nothing.
type Listener interface {
	Accept(t *sched.Task) (Conn, error)
	Addr() net.Addr
	// Close resets the streams that have yet to be accepted.
	Close() error
}

// A Conn is one end of a stream. Its deadlines are times on the loop's clock. Calls of
// Read take turns, in order, and so do those of Write. Only a task of its loop may make
// them: in a callback they panic, and on another goroutine they are a data race. If a
// call's task is canceled or a child of that fails, the call returns that error, with
// the count of the bytes that it did move.
type Conn interface {
	net.Conn
	// CloseWrite gives the peer [io.EOF] after what has been written. Reading goes on.
	CloseWrite() error
	// Reset is Close that gives the peer [syscall.ECONNRESET]. As on Linux, only one call
	// gets the error of a broken stream: later reads give io.EOF, and writes [syscall.EPIPE].
	Reset() error
}

// A PacketConn sends and receives datagrams, of up to 65,507 bytes. It belongs to its
// machine's loop. If a call's task is canceled or a child of that fails, the call
// returns that error, and has done nothing.
type PacketConn interface {
	// ReadFrom waits for a datagram, and drops what does not fit in p.
	ReadFrom(t *sched.Task, p []byte) (n int, from string, err error)
	// WriteTo sends a datagram. Success does not mean that it arrives.
	WriteTo(t *sched.Task, p []byte, address string) error
	LocalAddr() net.Addr
	Close() error
}

// A Disk is one folder of files, with no folders in it.
//
// A crash keeps what has been synced: a file's content by [File.Sync], and the making,
// renaming and removing of files by SyncDir. Neither does the other's work. A Disk
// belongs to its machine's loop. If a call's task is canceled or a child of that fails,
// the call returns that error, and has done nothing.
type Disk interface {
	// OpenFile takes the flags of [os.OpenFile].
	OpenFile(t *sched.Task, name string, flag int) (File, error)
	// Rename replaces any file that has the new name, in one step.
	Rename(t *sched.Task, from, to string) error
	Remove(t *sched.Task, name string) error
	// List returns the names of the files, sorted.
	List(t *sched.Task) ([]string, error)
	SyncDir(t *sched.Task) error
}

// A File is an open file. As with a [Conn], only a task of its loop may read or write
// it. If a call's task is canceled or a child of that fails, the call returns that
// error, and has done nothing but what its count says.
type File interface {
	io.ReadWriteSeeker
	io.ReaderAt
	io.WriterAt
	// Close does not sync.
	io.Closer
	Truncate(t *sched.Task, size int64) error
	// Sync makes durable what was written before the call. If it fails, that may never
	// reach the disk, though it can still be read and a later Sync succeeds.
	Sync(t *sched.Task) error
}

// running returns the task that a method of a standard interface suspends.
func running(loop *sched.Loop, call string) *sched.Task {
	t := loop.Running()
	if t == nil {
		panic("simnet: " + call + " outside a task: it may wait, so call it from a task of its loop, " +
			"not from a callback, an Offload function or another goroutine")
	}
	return t
}
