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

// flood is more than any system buffers for a stream.
var flood = make([]byte, 32<<20)

func reading(from io.Reader) func(*sched.Task) error {
	return func(*sched.Task) error { return readError(from) }
}

func TestStreamsConform(t *testing.T) {
	conform(t, map[string]law{
		"bytes arrive whole and in order": func(r *rig, t *sched.Task) {
			a, b := r.connect(t)
			sent := make([]byte, 1<<20)
			must(rand.NewChaCha8([32]byte{}).Read(sent))
			t.Go(func(*sched.Task) error { must(io.Copy(a, bytes.NewReader(sent))); return a.Close() })
			assert.True(r, bytes.Equal(sent, must(io.ReadAll(b))))
		},
		"bufio and json work on them": func(r *rig, t *sched.Task) {
			a, b := r.connect(t)
			out, in := bufio.NewWriterSize(a, 16), json.NewDecoder(bufio.NewReader(b))
			for i := range 20 {
				var got []int
				require.NoError(r, json.NewEncoder(out).Encode([]int{i, 1e9, 1e9}))
				require.NoError(r, out.Flush())
				require.NoError(r, in.Decode(&got))
				assert.Equal(r, []int{i, 1e9, 1e9}, got)
			}
		},
		"a write keeps nothing of its buffer": func(r *rig, t *sched.Task) {
			a, b := r.connect(t)
			p := []byte("one")
			must(a.Write(p))
			copy(p, "two")
			assert.Equal(r, "one", receive(b, 3))
		},
		"writes by two tasks are not mixed": func(r *rig, t *sched.Task) {
			a, b := r.connect(t)
			x, y := strings.Repeat("x", 1<<20), strings.Repeat("y", 1<<20)
			t.Go(func(*sched.Task) error { send(a, x); return nil })
			t.Go(func(*sched.Task) error { send(a, y); return nil })
			got := receive(b, 2<<20)
			assert.True(r, got == x+y || got == y+x)
		},
		"empty reads and writes do not wait": func(r *rig, t *sched.Task) {
			a, _ := r.connect(t)
			assert.Zero(r, must(a.Read(nil)))
			assert.Zero(r, must(a.Write(nil)))
		},
		"each end knows the other's address": func(r *rig, t *sched.Task) {
			a, b := r.connect(t)
			assert.Equal(r, a.LocalAddr().String(), b.RemoteAddr().String())
			assert.Equal(r, b.LocalAddr().String(), a.RemoteAddr().String())
			assert.Equal(r, "tcp", a.LocalAddr().Network())
		},
		"a writer waits for its reader": func(r *rig, t *sched.Task) {
			a, b := r.connect(t)
			writer := r.blocked(t, func(*sched.Task) error { _, err := a.Write(flood); return err })
			must(io.CopyN(io.Discard, b, int64(len(flood))))
			assert.NoError(r, must(writer.Await(t)))
		},
		"after a half-close the other way stays open": func(r *rig, t *sched.Task) {
			a, b := r.connect(t)
			send(a, "question")
			require.NoError(r, a.CloseWrite())
			assert.ErrorIs(r, writeError(a), syscall.EPIPE)
			assert.Equal(r, "question", string(must(io.ReadAll(b))))
			assert.Equal(r, io.EOF, readError(b))
			send(b, "answer")
			require.NoError(r, b.Close())
			assert.Equal(r, "answer", string(must(io.ReadAll(a))))
		},
		"a reset is not an end": func(r *rig, t *sched.Task) {
			a, b := r.connect(t)
			reader := r.blocked(t, reading(b))
			require.NoError(r, a.Reset())
			assert.ErrorIs(r, must(reader.Await(t)), syscall.ECONNRESET)
			assert.Equal(r, io.EOF, readError(b))
			assert.ErrorIs(r, writeError(b), syscall.EPIPE)
		},
		"a write can take the reset that a read would have had": func(r *rig, t *sched.Task) {
			a, b := r.connect(t)
			require.NoError(r, a.Reset())
			require.NoError(r, t.Sleep(20*ms))
			assert.ErrorIs(r, writeError(b), syscall.ECONNRESET)
			assert.Equal(r, io.EOF, readError(b))
		},
		"a canceled read does not take a reset": func(r *rig, t *sched.Task) {
			a, b := r.connect(t)
			reader := r.blocked(t, reading(b))
			reader.Cancel(nil)
			require.NoError(r, a.Reset())
			assert.ErrorIs(r, must(reader.Await(t)), context.Canceled)
			assert.ErrorIs(r, readError(b), syscall.ECONNRESET)
		},
		"a cancellation comes before the Close that follows it": func(r *rig, t *sched.Task) {
			a, _ := r.connect(t)
			reader := r.blocked(t, reading(a))
			reader.Cancel(nil)
			require.NoError(r, a.Close())
			assert.ErrorIs(r, must(reader.Await(t)), context.Canceled)
		},
		"a busy writer does not starve another": func(r *rig, t *sched.Task) {
			a, b := r.connect(t)
			r.blocked(t, func(*sched.Task) error { must(a.Write(flood)); return errorOf(a.Write([]byte("2"))) })
			r.blocked(t, func(*sched.Task) error { return errorOf(a.Write([]byte("1"))) })
			must(io.CopyN(io.Discard, b, int64(len(flood))))
			assert.Equal(r, "12", receive(b, 2))
		},
		"CloseWrite may be called again": func(r *rig, t *sched.Task) {
			a, b := r.connect(t)
			check(a.CloseWrite(), b.CloseWrite())
			assert.Equal(r, io.EOF, readError(a))
			assert.NoError(r, a.CloseWrite())
		},
		"closing with bytes unread resets": func(r *rig, t *sched.Task) {
			a, b := r.connect(t)
			send(a, "xy")
			receive(b, 1)
			require.NoError(r, t.Sleep(20*ms))
			require.NoError(r, b.Close())
			assert.ErrorIs(r, readError(a), syscall.ECONNRESET)
		},
		"writing to a closed peer fails in the end": func(r *rig, t *sched.Task) {
			a, b := r.connect(t)
			require.NoError(r, b.Close())
			assert.Equal(r, io.EOF, readError(a))
			err := writeError(a)
			for require.NoError(r, err); err == nil; err = writeError(a) {
				require.NoError(r, t.Sleep(ms))
			}
			assert.ErrorIs(r, err, syscall.EPIPE)
		},
		"Close ends the calls that wait, and later ones": func(r *rig, t *sched.Task) {
			a, _ := r.connect(t)
			reader := r.blocked(t, reading(a))
			writer := r.blocked(t, func(*sched.Task) error { _, err := a.Write(flood); return err })
			require.NoError(r, a.Close())
			for _, err := range []error{
				must(reader.Await(t)), must(writer.Await(t)), readError(a), writeError(a),
				a.Close(), a.Reset(), a.CloseWrite(), a.SetDeadline(t.Now()),
			} {
				assert.ErrorIs(r, err, net.ErrClosed)
				assert.ErrorAs(r, err, new(*net.OpError))
			}
		},
		"a read deadline is a timeout, and can be lifted": func(r *rig, t *sched.Task) {
			a, b := r.connect(t)
			deadline := t.Now().Add(10 * ms)
			require.NoError(r, a.SetReadDeadline(deadline))
			var timedOut net.Error
			require.ErrorAs(r, readError(a), &timedOut)
			assert.True(r, timedOut.Timeout())
			assert.False(r, t.Now().Before(deadline))
			send(b, "x")
			send(a, "y")
			assert.Equal(r, "y", receive(b, 1))
			assert.ErrorIs(r, readError(a), os.ErrDeadlineExceeded, "though there is something to read")
			require.NoError(r, a.SetReadDeadline(time.Time{}))
			assert.Equal(r, "x", receive(a, 1))
		},
		"a new deadline reaches a call that waits": func(r *rig, t *sched.Task) {
			a, _ := r.connect(t)
			reader := r.blocked(t, reading(a))
			require.NoError(r, a.SetDeadline(t.Now().Add(-sec)))
			assert.ErrorIs(r, must(reader.Await(t)), os.ErrDeadlineExceeded)
			assert.ErrorIs(r, writeError(a), os.ErrDeadlineExceeded)
		},
		"a write that times out says how much was sent": func(r *rig, t *sched.Task) {
			a, b := r.connect(t)
			require.NoError(r, a.SetWriteDeadline(t.Now().Add(50*ms)))
			n, err := a.Write(flood)
			require.ErrorIs(r, err, os.ErrDeadlineExceeded)
			require.NoError(r, a.CloseWrite())
			assert.EqualValues(r, n, must(io.Copy(io.Discard, b)))
		},
		"a write that is canceled says how much was sent": func(r *rig, t *sched.Task) {
			a, b := r.connect(t)
			var n int
			err := timeout.Do(t, 50*ms, func(*sched.Task) (err error) { n, err = a.Write(flood); return err })
			require.Equal(r, timeout.ErrExpired, err)
			send(a, "")
			require.NoError(r, a.CloseWrite())
			assert.EqualValues(r, n, must(io.Copy(io.Discard, b)))
		},
		"a canceled read takes nothing, and spares other readers": func(r *rig, t *sched.Task) {
			a, b := r.connect(t)
			first, second := r.blocked(t, reading(a)), r.blocked(t, reading(a))
			first.Cancel(looptest.ErrOther)
			assert.ErrorAs(r, must(first.Await(t)), new(*sched.CanceledError))
			send(b, "xy")
			assert.NoError(r, must(second.Await(t)))
			assert.Equal(r, "y", receive(a, 1))
		},
		"a child's failure interrupts a read": func(r *rig, t *sched.Task) {
			a, _ := r.connect(t)
			t.Go(looptest.ReturnAfter(ms, looptest.ErrBoom))
			err := readError(a)
			assert.True(r, looptest.IsChildError(err))
			assert.NotErrorIs(r, err, context.Canceled)
		},
		"a read outside a task is misuse": func(r *rig, t *sched.Task) {
			a, _ := r.connect(t)
			var text primitives.Future[string]
			check(t.Loop().Post(func() { text.Resolve(looptest.PanicText(func() { _ = readError(a) })) }))
			assert.Contains(r, must(text.Await(t)), "simnet: Conn.Read outside a task")
		},
	})
}

func TestListenersConform(t *testing.T) {
	conform(t, map[string]law{
		"a port is in use until it is closed": func(r *rig, t *sched.Task) {
			listener := must(r.far.Listen(t, r.there))
			_, err := r.far.Listen(t, listener.Addr().String())
			assert.ErrorIs(r, err, syscall.EADDRINUSE)
			assert.ErrorContains(r, err, "listen tcp "+listener.Addr().String())
			require.NoError(r, listener.Close())
			must(r.far.Listen(t, listener.Addr().String()))
		},
		"a closed port refuses": func(r *rig, t *sched.Task) {
			listener := must(r.far.Listen(t, r.there))
			require.NoError(r, listener.Close())
			_, err := r.near.Dial(t, listener.Addr().String())
			assert.ErrorIs(r, err, syscall.ECONNREFUSED)
		},
		"an address needs a port that can exist": func(r *rig, t *sched.Task) {
			host := strings.TrimSuffix(r.there, ":0")
			for _, address := range []string{host, host + ":65536"} {
				_, err := r.near.Dial(t, address)
				assert.ErrorAs(r, err, new(*net.AddrError))
				_, err = r.far.Listen(t, address)
				assert.ErrorAs(r, err, new(*net.AddrError))
			}
		},
		"streams are accepted in order, with what was sent meanwhile": func(r *rig, t *sched.Task) {
			listener := must(r.far.Listen(t, r.there))
			for _, text := range []string{"1", "2"} {
				send(must(r.near.Dial(t, listener.Addr().String())), text)
			}
			assert.Equal(r, "12", receive(must(listener.Accept(t)), 1)+receive(must(listener.Accept(t)), 1))
		},
		"Close resets what was not accepted": func(r *rig, t *sched.Task) {
			listener := must(r.far.Listen(t, r.there))
			reader := r.blocked(t, reading(must(r.near.Dial(t, listener.Addr().String()))))
			require.NoError(r, listener.Close())
			assert.ErrorIs(r, must(reader.Await(t)), syscall.ECONNRESET)
		},
		"Accept can be canceled, and is ended by Close": func(r *rig, t *sched.Task) {
			listener := must(r.far.Listen(t, r.there))
			accept := func(t *sched.Task) error { _, err := listener.Accept(t); return err }
			assert.Equal(r, timeout.ErrExpired, timeout.Do(t, ms, accept))
			waiter := r.blocked(t, accept)
			require.NoError(r, listener.Close())
			assert.ErrorIs(r, must(waiter.Await(t)), net.ErrClosed)
			assert.ErrorIs(r, listener.Close(), net.ErrClosed)
		},
	})
}

func TestDatagramsConform(t *testing.T) {
	conform(t, map[string]law{
		"each keeps its bounds and names its sender": func(r *rig, t *sched.Task) {
			a, b := must(r.near.ListenPacket(t, r.here)), must(r.far.ListenPacket(t, r.there))
			p := make([]byte, 4)
			for _, pair := range [][2]string{{"", ""}, {"abc", "abc"}, {"too long", "too "}} {
				sent, want := pair[0], pair[1]
				require.NoError(r, a.WriteTo(t, []byte(sent), b.LocalAddr().String()))
				n, from, err := b.ReadFrom(t, p)
				require.NoError(r, err)
				assert.Equal(r, want, string(p[:n]))
				assert.Equal(r, a.LocalAddr().String(), from)
			}
		},
		"one has at most 65,507 bytes": func(r *rig, t *sched.Task) {
			a, b := must(r.near.ListenPacket(t, r.here)), must(r.far.ListenPacket(t, r.there))
			assert.NoError(r, a.WriteTo(t, flood[:65507], b.LocalAddr().String()))
			assert.ErrorIs(r, a.WriteTo(t, flood[:65508], b.LocalAddr().String()), syscall.EMSGSIZE)
		},
		"one for a closed port vanishes": func(r *rig, t *sched.Task) {
			a, b := must(r.near.ListenPacket(t, r.here)), must(r.far.ListenPacket(t, r.there))
			require.NoError(r, b.Close())
			assert.NoError(r, a.WriteTo(t, nil, b.LocalAddr().String()))
			assert.Empty(r, datagramsWithin(t, 20*ms, a))
		},
		"a loopback address is shown as it was given": func(r *rig, t *sched.Task) {
			a := must(r.near.ListenPacket(t, "127.0.0.2:0"))
			assert.Regexp(r, `^127\.0\.0\.2:\d+$`, a.LocalAddr().String())
			b := must(r.near.ListenPacket(t, "127.0.0.1:0"))
			require.NoError(r, a.WriteTo(t, []byte("x"), strings.TrimPrefix(b.LocalAddr().String(), "127.0.0.1")))
			assert.Equal(r, []string{"x"}, datagramsWithin(t, 50*ms, b))
			assert.ErrorAs(r, a.WriteTo(t, nil, "127.0.0.1"), new(*net.AddrError))
		},
		"a port is in use": func(r *rig, t *sched.Task) {
			_, err := r.far.ListenPacket(t, must(r.far.ListenPacket(t, r.there)).LocalAddr().String())
			assert.ErrorIs(r, err, syscall.EADDRINUSE)
		},
		"Close ends a read": func(r *rig, t *sched.Task) {
			a := must(r.near.ListenPacket(t, r.here))
			reader := r.blocked(t, func(t *sched.Task) error { _, _, err := a.ReadFrom(t, nil); return err })
			require.NoError(r, a.Close())
			assert.ErrorIs(r, must(reader.Await(t)), net.ErrClosed)
			assert.ErrorIs(r, a.WriteTo(t, nil, a.LocalAddr().String()), net.ErrClosed)
		},
	})
}
