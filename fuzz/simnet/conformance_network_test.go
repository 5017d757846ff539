package simnet_test

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// hugeData is more than any operating system buffers for a stream.
var hugeData = make([]byte, 32<<20)

func TestConnConformance(t *testing.T) {
	runConformance(t, []conformanceCase{
		{"bytes arrive whole and in order", func(t *testing.T, m machinePair, task *sched.Task) {
			a, b := m.connect(task)
			sent := make([]byte, 1<<20)
			must(rand.NewChaCha8([32]byte{}).Read(sent))
			task.Go(func(*sched.Task) error {
				must(io.Copy(a, bytes.NewReader(sent)))
				return a.Close()
			})
			assert.True(t, bytes.Equal(sent, must(io.ReadAll(b))))
		}},
		{"it works with bufio and json", func(t *testing.T, m machinePair, task *sched.Task) {
			a, b := m.connect(task)
			out := bufio.NewWriterSize(a, 16)
			in := json.NewDecoder(bufio.NewReader(b))
			for i := range 20 {
				var got []int
				require.NoError(t, json.NewEncoder(out).Encode([]int{i, 1e9, 1e9}))
				require.NoError(t, out.Flush())
				require.NoError(t, in.Decode(&got))
				assert.Equal(t, []int{i, 1e9, 1e9}, got)
			}
		}},
		{"Write does not retain its buffer", func(t *testing.T, m machinePair, task *sched.Task) {
			a, b := m.connect(task)
			p := []byte("one")
			must(a.Write(p))
			copy(p, "two")
			assert.Equal(t, "one", readString(b, 3))
		}},
		{"writes by two tasks are not interleaved", func(t *testing.T, m machinePair, task *sched.Task) {
			a, b := m.connect(task)
			x := strings.Repeat("x", 1<<20)
			y := strings.Repeat("y", 1<<20)
			task.Go(func(*sched.Task) error {
				writeString(a, x)
				return nil
			})
			task.Go(func(*sched.Task) error {
				writeString(a, y)
				return nil
			})
			got := readString(b, 2<<20)
			assert.True(t, got == x+y || got == y+x)
		}},
		{"empty reads and writes do not wait", func(t *testing.T, m machinePair, task *sched.Task) {
			a, _ := m.connect(task)
			assert.Zero(t, must(a.Read(nil)))
			assert.Zero(t, must(a.Write(nil)))
		}},
		{"each end knows the other's address", func(t *testing.T, m machinePair, task *sched.Task) {
			a, b := m.connect(task)
			assert.Equal(t, a.LocalAddr().String(), b.RemoteAddr().String())
			assert.Equal(t, b.LocalAddr().String(), a.RemoteAddr().String())
			assert.Equal(t, "tcp", a.LocalAddr().Network())
		}},
		{"a writer waits for its reader", func(t *testing.T, m machinePair, task *sched.Task) {
			a, b := m.connect(task)
			writer := startBlocked(t, task, func(*sched.Task) error { return errorOf(a.Write(hugeData)) })
			must(io.CopyN(io.Discard, b, int64(len(hugeData))))
			assert.NoError(t, must(writer.Await(task)))
		}},
		{"CloseWrite leaves the other direction open", func(t *testing.T, m machinePair, task *sched.Task) {
			a, b := m.connect(task)
			writeString(a, "question")
			require.NoError(t, a.CloseWrite())
			assert.ErrorIs(t, writeByte(a), syscall.EPIPE)
			assert.Equal(t, "question", string(must(io.ReadAll(b))))
			assert.Equal(t, io.EOF, readByte(b))
			writeString(b, "answer")
			require.NoError(t, b.Close())
			assert.Equal(t, "answer", string(must(io.ReadAll(a))))
		}},
		{"a reset is an error, and then EOF", func(t *testing.T, m machinePair, task *sched.Task) {
			a, b := m.connect(task)
			reader := startBlocked(t, task, readByteTask(b))
			require.NoError(t, a.Reset())
			assert.ErrorIs(t, must(reader.Await(task)), syscall.ECONNRESET)
			assert.Equal(t, io.EOF, readByte(b))
			assert.ErrorIs(t, writeByte(b), syscall.EPIPE)
		}},
		{"a write can consume the error of a reset", func(t *testing.T, m machinePair, task *sched.Task) {
			a, b := m.connect(task)
			require.NoError(t, a.Reset())
			require.NoError(t, task.Sleep(20*ms))
			assert.ErrorIs(t, writeByte(b), syscall.ECONNRESET)
			assert.Equal(t, io.EOF, readByte(b))
		}},
		{"a canceled read does not consume a reset", func(t *testing.T, m machinePair, task *sched.Task) {
			a, b := m.connect(task)
			reader := startBlocked(t, task, readByteTask(b))
			reader.Cancel(nil)
			require.NoError(t, a.Reset())
			assert.ErrorIs(t, must(reader.Await(task)), context.Canceled)
			assert.ErrorIs(t, readByte(b), syscall.ECONNRESET)
		}},
		{"a cancellation wins over a later Close", func(t *testing.T, m machinePair, task *sched.Task) {
			a, _ := m.connect(task)
			reader := startBlocked(t, task, readByteTask(a))
			reader.Cancel(nil)
			require.NoError(t, a.Close())
			assert.ErrorIs(t, must(reader.Await(task)), context.Canceled)
		}},
		{"a busy writer does not starve another", func(t *testing.T, m machinePair, task *sched.Task) {
			a, b := m.connect(task)
			startBlocked(t, task, func(*sched.Task) error {
				must(a.Write(hugeData))
				return errorOf(a.Write([]byte("2")))
			})
			startBlocked(t, task, func(*sched.Task) error { return errorOf(a.Write([]byte("1"))) })
			must(io.CopyN(io.Discard, b, int64(len(hugeData))))
			assert.Equal(t, "12", readString(b, 2))
		}},
		{"CloseWrite may be called again", func(t *testing.T, m machinePair, task *sched.Task) {
			a, b := m.connect(task)
			mustSucceed(a.CloseWrite(), b.CloseWrite())
			assert.Equal(t, io.EOF, readByte(a))
			assert.NoError(t, a.CloseWrite())
		}},
		{"closing with bytes unread resets", func(t *testing.T, m machinePair, task *sched.Task) {
			a, b := m.connect(task)
			writeString(a, "xy")
			readString(b, 1)
			require.NoError(t, task.Sleep(20*ms))
			require.NoError(t, b.Close())
			assert.ErrorIs(t, readByte(a), syscall.ECONNRESET)
		}},
		{"writing to a closed peer eventually fails", func(t *testing.T, m machinePair, task *sched.Task) {
			a, b := m.connect(task)
			require.NoError(t, b.Close())
			assert.Equal(t, io.EOF, readByte(a))
			err := writeByte(a)
			require.NoError(t, err)
			for err == nil {
				require.NoError(t, task.Sleep(ms))
				err = writeByte(a)
			}
			assert.ErrorIs(t, err, syscall.EPIPE)
		}},
		{"Close fails blocked calls and later ones", func(t *testing.T, m machinePair, task *sched.Task) {
			a, _ := m.connect(task)
			reader := startBlocked(t, task, readByteTask(a))
			writer := startBlocked(t, task, func(*sched.Task) error { return errorOf(a.Write(hugeData)) })
			require.NoError(t, a.Close())
			for _, err := range []error{
				must(reader.Await(task)), must(writer.Await(task)), readByte(a), writeByte(a),
				a.Close(), a.Reset(), a.CloseWrite(), a.SetDeadline(task.Now()),
			} {
				assert.ErrorIs(t, err, net.ErrClosed)
				assert.ErrorAs(t, err, new(*net.OpError))
			}
		}},
		{"a read deadline is a timeout, and can be cleared", func(t *testing.T, m machinePair, task *sched.Task) {
			a, b := m.connect(task)
			deadline := task.Now().Add(10 * ms)
			require.NoError(t, a.SetReadDeadline(deadline))
			var timedOut net.Error
			require.ErrorAs(t, readByte(a), &timedOut)
			assert.True(t, timedOut.Timeout())
			assert.False(t, task.Now().Before(deadline))
			writeString(b, "x")
			writeString(a, "y")
			assert.Equal(t, "y", readString(b, 1))
			assert.ErrorIs(t, readByte(a), os.ErrDeadlineExceeded, "though there is something to read")
			require.NoError(t, a.SetReadDeadline(time.Time{}))
			assert.Equal(t, "x", readString(a, 1))
		}},
		{"a new deadline applies to a blocked call", func(t *testing.T, m machinePair, task *sched.Task) {
			a, _ := m.connect(task)
			reader := startBlocked(t, task, readByteTask(a))
			require.NoError(t, a.SetDeadline(task.Now().Add(-sec)))
			assert.ErrorIs(t, must(reader.Await(task)), os.ErrDeadlineExceeded)
			assert.ErrorIs(t, writeByte(a), os.ErrDeadlineExceeded)
		}},
		{"a write that times out returns its count", func(t *testing.T, m machinePair, task *sched.Task) {
			a, b := m.connect(task)
			require.NoError(t, a.SetWriteDeadline(task.Now().Add(50*ms)))
			n, err := a.Write(hugeData)
			require.ErrorIs(t, err, os.ErrDeadlineExceeded)
			require.NoError(t, a.CloseWrite())
			assert.EqualValues(t, n, must(io.Copy(io.Discard, b)))
		}},
		{"a canceled write returns its count", func(t *testing.T, m machinePair, task *sched.Task) {
			a, b := m.connect(task)
			var n int
			err := timeout.Do(task, 50*ms, func(*sched.Task) (err error) {
				n, err = a.Write(hugeData)
				return err
			})
			require.Equal(t, timeout.ErrExpired, err)
			writeString(a, "")
			require.NoError(t, a.CloseWrite())
			assert.EqualValues(t, n, must(io.Copy(io.Discard, b)))
		}},
		{"a canceled read leaves the data to others", func(t *testing.T, m machinePair, task *sched.Task) {
			a, b := m.connect(task)
			first := startBlocked(t, task, readByteTask(a))
			second := startBlocked(t, task, readByteTask(a))
			first.Cancel(looptest.ErrOther)
			assert.ErrorAs(t, must(first.Await(task)), new(*sched.CanceledError))
			writeString(b, "xy")
			assert.NoError(t, must(second.Await(task)))
			assert.Equal(t, "y", readString(a, 1))
		}},
		{"a child's failure interrupts a read", func(t *testing.T, m machinePair, task *sched.Task) {
			a, _ := m.connect(task)
			task.Go(looptest.ReturnAfter(ms, looptest.ErrBoom))
			err := readByte(a)
			assert.True(t, looptest.IsChildError(err))
			assert.NotErrorIs(t, err, context.Canceled)
		}},
		{"a read outside a task panics", func(t *testing.T, m machinePair, task *sched.Task) {
			a, _ := m.connect(task)
			var text primitives.Future[string]
			mustSucceed(task.Loop().Post(func() {
				text.Resolve(looptest.PanicText(func() { _ = readByte(a) }))
			}))
			assert.Contains(t, must(text.Await(task)), "simnet: Conn.Read outside a task")
		}},
	})
}

func TestListenerConformance(t *testing.T) {
	runConformance(t, []conformanceCase{
		{"a port is in use until it is closed", func(t *testing.T, m machinePair, task *sched.Task) {
			listener := must(m.far.Listen(task, m.farAddr))
			_, err := m.far.Listen(task, listener.Addr().String())
			assert.ErrorIs(t, err, syscall.EADDRINUSE)
			assert.ErrorContains(t, err, "listen tcp "+listener.Addr().String())
			require.NoError(t, listener.Close())
			must(m.far.Listen(task, listener.Addr().String()))
		}},
		{"a closed port refuses a dial", func(t *testing.T, m machinePair, task *sched.Task) {
			listener := must(m.far.Listen(task, m.farAddr))
			require.NoError(t, listener.Close())
			_, err := m.near.Dial(task, listener.Addr().String())
			assert.ErrorIs(t, err, syscall.ECONNREFUSED)
		}},
		{"an address needs a valid port", func(t *testing.T, m machinePair, task *sched.Task) {
			host := strings.TrimSuffix(m.farAddr, ":0")
			for _, address := range []string{host, host + ":65536"} {
				_, err := m.near.Dial(task, address)
				assert.ErrorAs(t, err, new(*net.AddrError))
				_, err = m.far.Listen(task, address)
				assert.ErrorAs(t, err, new(*net.AddrError))
			}
		}},
		{"streams are accepted in order, with their data", func(t *testing.T, m machinePair, task *sched.Task) {
			listener := must(m.far.Listen(task, m.farAddr))
			for _, text := range []string{"1", "2"} {
				writeString(must(m.near.Dial(task, listener.Addr().String())), text)
			}
			assert.Equal(t, "1", readString(must(listener.Accept(task)), 1))
			assert.Equal(t, "2", readString(must(listener.Accept(task)), 1))
		}},
		{"Close resets what was not accepted", func(t *testing.T, m machinePair, task *sched.Task) {
			listener := must(m.far.Listen(task, m.farAddr))
			conn := must(m.near.Dial(task, listener.Addr().String()))
			reader := startBlocked(t, task, readByteTask(conn))
			require.NoError(t, listener.Close())
			assert.ErrorIs(t, must(reader.Await(task)), syscall.ECONNRESET)
		}},
		{"Accept can be canceled, and is ended by Close", func(t *testing.T, m machinePair, task *sched.Task) {
			listener := must(m.far.Listen(task, m.farAddr))
			accept := func(task *sched.Task) error { return errorOf(listener.Accept(task)) }
			assert.Equal(t, timeout.ErrExpired, timeout.Do(task, ms, accept))
			waiter := startBlocked(t, task, accept)
			require.NoError(t, listener.Close())
			assert.ErrorIs(t, must(waiter.Await(task)), net.ErrClosed)
			assert.ErrorIs(t, listener.Close(), net.ErrClosed)
		}},
	})
}

func TestPacketConnConformance(t *testing.T) {
	runConformance(t, []conformanceCase{
		{"a datagram keeps its boundaries and sender", func(t *testing.T, m machinePair, task *sched.Task) {
			a := must(m.near.ListenPacket(task, m.nearAddr))
			b := must(m.far.ListenPacket(task, m.farAddr))
			p := make([]byte, 4)
			for _, sent := range []string{"", "abc", "too long"} {
				want := sent[:min(len(sent), len(p))]
				require.NoError(t, a.WriteTo(task, []byte(sent), b.LocalAddr().String()))
				n, from, err := b.ReadFrom(task, p)
				require.NoError(t, err)
				assert.Equal(t, want, string(p[:n]))
				assert.Equal(t, a.LocalAddr().String(), from)
			}
		}},
		{"a datagram has at most 65,507 bytes", func(t *testing.T, m machinePair, task *sched.Task) {
			a := must(m.near.ListenPacket(task, m.nearAddr))
			b := must(m.far.ListenPacket(task, m.farAddr))
			assert.NoError(t, a.WriteTo(task, hugeData[:65507], b.LocalAddr().String()))
			assert.ErrorIs(t, a.WriteTo(task, hugeData[:65508], b.LocalAddr().String()), syscall.EMSGSIZE)
		}},
		{"a datagram for a closed port is dropped", func(t *testing.T, m machinePair, task *sched.Task) {
			a := must(m.near.ListenPacket(task, m.nearAddr))
			b := must(m.far.ListenPacket(task, m.farAddr))
			require.NoError(t, b.Close())
			assert.NoError(t, a.WriteTo(task, nil, b.LocalAddr().String()))
			assert.Empty(t, datagramsWithin(task, 20*ms, a))
		}},
		{"a loopback address is kept as it was given", func(t *testing.T, m machinePair, task *sched.Task) {
			a := must(m.near.ListenPacket(task, "127.0.0.2:0"))
			assert.Regexp(t, `^127\.0\.0\.2:\d+$`, a.LocalAddr().String())
			b := must(m.near.ListenPacket(task, "127.0.0.1:0"))
			require.NoError(t, a.WriteTo(task, []byte("x"), strings.TrimPrefix(b.LocalAddr().String(), "127.0.0.1")))
			assert.Equal(t, []string{"x"}, datagramsWithin(task, 50*ms, b))
			assert.ErrorAs(t, a.WriteTo(task, nil, "127.0.0.1"), new(*net.AddrError))
		}},
		{"a port cannot be bound twice", func(t *testing.T, m machinePair, task *sched.Task) {
			socket := must(m.far.ListenPacket(task, m.farAddr))
			_, err := m.far.ListenPacket(task, socket.LocalAddr().String())
			assert.ErrorIs(t, err, syscall.EADDRINUSE)
		}},
		{"Close ends a read", func(t *testing.T, m machinePair, task *sched.Task) {
			a := must(m.near.ListenPacket(task, m.nearAddr))
			reader := startBlocked(t, task, func(task *sched.Task) error {
				_, _, err := a.ReadFrom(task, nil)
				return err
			})
			require.NoError(t, a.Close())
			assert.ErrorIs(t, must(reader.Await(task)), net.ErrClosed)
			assert.ErrorIs(t, a.WriteTo(task, nil, a.LocalAddr().String()), net.ErrClosed)
		}},
	})
}
