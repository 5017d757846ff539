package simnet

import (
	"io"
	"math/rand/v2"
	"net"
	"time"

	"github.com/baton/baton/sched"
)

// A Machine is a program's access to the computer that it runs on. [World.Start] provides a
// simulated machine, and [Real] returns the real one.
//
// A machine and everything that is opened on it belong to one loop. A method that takes a task is a
// checkpoint. So are the reads and writes of a [Conn] or a [File], which suspend whichever task is
// running. An interrupted call returns the checkpoint's error, unwrapped, and has had no effect
// beyond the count of bytes that it returns. Other errors are those of packages net and os; match
// them with [errors.Is].
type Machine interface {
	Network
	Disk

	// WallClock returns the time on the machine's clock, which may be wrong and may jump. For
	// deadlines and durations, use [sched.Task.Now].
	WallClock() time.Time
	// Rand returns the machine's random number generator. It is not suitable for secrets.
	Rand() *rand.Rand
}

// A Network has streams, like TCP, and datagrams, like UDP. An address is "host:port", with the
// port in digits. In an address to listen on, the host may be omitted, and port 0 picks a free
// port.
//
// A Network belongs to its machine's loop. If the calling task is canceled or one of its children
// fails, the call returns that error and has no effect.
type Network interface {
	Listen(t *sched.Task, address string) (Listener, error)
	Dial(t *sched.Task, address string) (Conn, error)
	ListenPacket(t *sched.Task, address string) (PacketConn, error)
}

// A Listener accepts streams.
//
// A Listener belongs to its machine's loop. If the calling task is canceled or one of its children
// fails, the call returns that error and has no effect.
type Listener interface {
	Accept(t *sched.Task) (Conn, error)
	Addr() net.Addr
	// Close resets the streams that have not been accepted yet.
	Close() error
}

// A Conn is one end of a stream. Its deadlines are times on the loop's clock. Concurrent calls of
// Read are served one at a time, in order, and so are those of Write.
//
// Only a task of the machine's loop may call Read or Write. In a callback they panic, and on
// another goroutine they are a data race. If the calling task is canceled or one of its children
// fails, the call returns that error, with the number of bytes that it did transfer.
type Conn interface {
	net.Conn
	// CloseWrite gives the peer [io.EOF] after the data written so far. This end can still read.
	CloseWrite() error
	// Reset is like Close, but gives the peer [syscall.ECONNRESET]. As on Linux, only one call gets
	// the error of a broken stream: later reads return io.EOF, and later writes [syscall.EPIPE].
	Reset() error
}

// A PacketConn sends and receives datagrams of up to 65,507 bytes.
//
// A PacketConn belongs to its machine's loop. If the calling task is canceled or one of its
// children fails, the call returns that error and has no effect.
type PacketConn interface {
	// ReadFrom waits for a datagram, and discards the part that does not fit in p.
	ReadFrom(t *sched.Task, p []byte) (n int, from string, err error)
	// WriteTo sends a datagram. Success does not mean that the datagram will arrive.
	WriteTo(t *sched.Task, p []byte, address string) error
	LocalAddr() net.Addr
	Close() error
}

// A Disk is a single directory of files, with no subdirectories.
//
// Only what has been synced is sure to survive a crash. [File.Sync] syncs a file's content, and
// SyncDir syncs the creation, renaming and removal of files. Neither does the other's work.
//
// A Disk belongs to its machine's loop. If the calling task is canceled or one of its children
// fails, the call returns that error and has no effect.
type Disk interface {
	// OpenFile takes the flags of [os.OpenFile].
	OpenFile(t *sched.Task, name string, flag int) (File, error)
	// Rename atomically replaces any file that has the new name.
	Rename(t *sched.Task, from, to string) error
	Remove(t *sched.Task, name string) error
	// List returns the names of the files, sorted.
	List(t *sched.Task) ([]string, error)
	SyncDir(t *sched.Task) error
}

// A File is an open file.
//
// As with a [Conn], only a task of the machine's loop may read or write it. If the calling task is
// canceled or one of its children fails, the call returns that error and has no effect beyond the
// count of bytes that it returns.
type File interface {
	io.ReadWriteSeeker
	io.ReaderAt
	io.WriterAt
	// Close does not sync.
	io.Closer
	Truncate(t *sched.Task, size int64) error
	// Sync makes durable what was written before the call. If Sync fails, that data may never reach
	// the disk, even though it can still be read and a later Sync succeeds.
	Sync(t *sched.Task) error
}

// runningTask returns the task to suspend in a method such as Read, whose standard signature has no
// task. It panics, naming the method as op, if no task is running.
func runningTask(loop *sched.Loop, op string) *sched.Task {
	t := loop.Running()
	if t == nil {
		panic("simnet: " + op + " outside a task: it may wait, so call it from a task of its loop, " +
			"not from a callback, an Offload function or another goroutine")
	}
	return t
}
