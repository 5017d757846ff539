package simnet_test

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"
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

// A lab is a world whose machines a test's own task may use.
type lab struct {
	*looptest.Env
	*simnet.World
	t *sched.Task
}

// A box is a host with its latest machine.
type box struct {
	*simnet.Host
	simnet.Machine
}

// steady takes exactly 10 ms for a packet and for a sync.
var steady = simnet.Config{Link: simnet.Link{MinLatency: 10 * ms}, Drive: simnet.Drive{MinLatency: 10 * ms}}

func inLab(t *testing.T, config simnet.Config, fn func(l *lab, t *sched.Task)) {
	t.Helper()
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		fn(newLab(e, t, config), t)
		return nil
	})
}

func newLab(e *looptest.Env, t *sched.Task, config simnet.Config) *lab {
	return &lab{Env: e, World: must(simnet.New(t, config)), t: t}
}

func (l *lab) box(name string) *box {
	b, started := new(box), new(primitives.Event)
	b.Host = l.Start(name, func(t *sched.Task, m simnet.Machine) error {
		b.Machine = m
		started.Set()
		return looptest.Hang(t)
	}, sched.Daemon())
	require.NoError(l, started.Wait(l.t))
	return b
}

func (l *lab) sleep(d time.Duration) { require.NoError(l, l.t.Sleep(d)) }

// must panics, which fails the task and so the test.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func connect(t *sched.Task, from, to simnet.Network, address string) (dialed, accepted simnet.Conn) {
	listener := must(to.Listen(t, address))
	defer listener.Close() //nolint:errcheck // it is open
	return must(from.Dial(t, listener.Addr().String())), must(listener.Accept(t))
}

func send(w io.Writer, text string) { must(io.WriteString(w, text)) }

func receive(r io.Reader, size int) string {
	p := make([]byte, size)
	must(io.ReadFull(r, p))
	return string(p)
}

func readError(r io.Reader) error {
	_, err := r.Read(make([]byte, 1))
	return err
}

func writeError(w io.Writer) error {
	_, err := w.Write([]byte{0})
	return err
}

// datagramsWithin returns all that a socket gets in d.
func datagramsWithin(t *sched.Task, d time.Duration, socket simnet.PacketConn) (texts []string) {
	err := timeout.Do(t, d, func(t *sched.Task) error {
		for p := make([]byte, 100); ; {
			n, _, err := socket.ReadFrom(t, p)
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

func create(t *sched.Task, disk simnet.Disk, name, content string) simnet.File {
	f := must(disk.OpenFile(t, name, os.O_RDWR|os.O_CREATE|os.O_TRUNC))
	send(f, content)
	return f
}

const missing = "(missing)"

func contentOf(t *sched.Task, disk simnet.Disk, name string) string {
	f, err := disk.OpenFile(t, name, os.O_RDONLY)
	if errors.Is(err, fs.ErrNotExist) {
		return missing
	}
	defer must(f, err).Close() //nolint:errcheck // it was only read
	return string(must(io.ReadAll(f)))
}

// words makes a story match whatever its columns' widths.
func words(text string) string { return strings.Join(strings.Fields(text), " ") }
