package simnet_test

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/internal/leaks"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

func TestMain(m *testing.M) { leaks.Main(m) }

const (
	ms  = time.Millisecond
	sec = time.Second
)

// fixedLatency describes a world in which each packet and each sync takes exactly 10 ms.
var fixedLatency = simnet.Config{
	Link:  simnet.Link{MinLatency: 10 * ms},
	Drive: simnet.Drive{MinLatency: 10 * ms},
}

// A testWorld is a world with helper methods for the test's task, which is the hosts' parent.
type testWorld struct {
	*simnet.World
	env  *looptest.Env
	task *sched.Task
}

// A testHost has the methods of both a host and its latest machine. It lets the test's own task
// make calls as if it ran on the host.
type testHost struct {
	*simnet.Host
	simnet.Machine
}

// inWorld runs fn in a new world, in virtual time, on each engine.
func inWorld(t *testing.T, config simnet.Config, fn func(t *testing.T, w *testWorld, task *sched.Task)) {
	t.Helper()
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		fn(e.T, newTestWorld(e, task, config), task)
		return nil
	})
}

func newTestWorld(e *looptest.Env, task *sched.Task, config simnet.Config) *testWorld {
	return &testWorld{World: must(simnet.New(task, config)), env: e, task: task}
}

// addHost starts a host whose program only hands its machine to the test.
func (w *testWorld) addHost(name string) *testHost {
	h := new(testHost)
	var started primitives.Event
	h.Host = w.Start(name, func(task *sched.Task, m simnet.Machine) error {
		h.Machine = m
		started.Set()
		return looptest.Hang(task)
	}, sched.Daemon())
	require.NoError(w.env, started.Wait(w.task))
	return h
}

func (w *testWorld) sleep(d time.Duration) { require.NoError(w.env, w.task.Sleep(d)) }

// must panics if there is an error, which fails the task and so the test.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// mustSucceed is like must, for calls that return only an error.
func mustSucceed(errs ...error) {
	if err := errors.Join(errs...); err != nil {
		panic(err)
	}
}

func errorOf[T any](_ T, err error) error { return err }

// connect returns both ends of a new stream. The machine "to" listens on address until then.
func connect(task *sched.Task, from, to simnet.Network, address string) (dialed, accepted simnet.Conn) {
	listener := must(to.Listen(task, address))
	defer listener.Close() //nolint:errcheck // Closing an open listener does not fail.
	dialed = must(from.Dial(task, listener.Addr().String()))
	accepted = must(listener.Accept(task))
	return dialed, accepted
}

func writeString(w io.Writer, text string) { must(io.WriteString(w, text)) }

// readString reads exactly size bytes.
func readString(r io.Reader, size int) string {
	p := make([]byte, size)
	must(io.ReadFull(r, p))
	return string(p)
}

// readByte tries to read one byte, and discards it.
func readByte(r io.Reader) error { return errorOf(r.Read(make([]byte, 1))) }

// writeByte tries to write one zero byte.
func writeByte(w io.Writer) error { return errorOf(w.Write([]byte{0})) }

// readByteTask returns a task function that calls readByte.
func readByteTask(r io.Reader) func(*sched.Task) error {
	return func(*sched.Task) error { return readByte(r) }
}

// datagramsWithin returns all the datagrams that a socket receives within d.
func datagramsWithin(task *sched.Task, d time.Duration, socket simnet.PacketConn) []string {
	var texts []string
	err := timeout.Do(task, d, func(task *sched.Task) error {
		p := make([]byte, 100)
		for {
			n, _, err := socket.ReadFrom(task, p)
			if err != nil {
				return err
			}
			texts = append(texts, string(p[:n]))
		}
	})
	if !errors.Is(err, timeout.ErrExpired) {
		panic(err)
	}
	return texts
}

// create returns an open file with the given content, which it does not sync.
func create(task *sched.Task, disk simnet.Disk, name, content string) simnet.File {
	f := must(disk.OpenFile(task, name, os.O_RDWR|os.O_CREATE|os.O_TRUNC))
	writeString(f, content)
	return f
}

// missing is what contentOf returns for a file that does not exist.
const missing = "(missing)"

func contentOf(task *sched.Task, disk simnet.Disk, name string) string {
	f, err := disk.OpenFile(task, name, os.O_RDONLY)
	if errors.Is(err, fs.ErrNotExist) {
		return missing
	}
	mustSucceed(err)
	defer f.Close() //nolint:errcheck // The file was only read.
	return string(must(io.ReadAll(f)))
}
