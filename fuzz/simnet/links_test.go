package simnet_test

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// sendNumbered sends n numbered datagrams from one new host to another, a millisecond apart.
func (w *testWorld) sendNumbered(n int) (sent, received []string) {
	a := must(w.addHost("a").ListenPacket(w.task, ":1"))
	b := must(w.addHost("b").ListenPacket(w.task, ":1"))
	w.task.Go(func(task *sched.Task) error {
		for i := range n {
			sent = append(sent, fmt.Sprintf("%04d", i))
			require.NoError(w.env, a.WriteTo(task, []byte(sent[i]), "b:1"))
			require.NoError(w.env, task.Sleep(ms))
		}
		return nil
	})
	received = datagramsWithin(w.task, time.Minute, b)
	return sent, received
}

func TestLinkInjectsOnlyTheConfiguredFaults(t *testing.T) {
	for _, tc := range []struct {
		name  string
		link  simnet.Link
		count int
		check func(t *testing.T, sent, received []string)
	}{
		{"none", simnet.Link{MinLatency: ms, MaxLatency: sec}, 1000, func(t *testing.T, sent, received []string) {
			assert.Equal(t, sent, received)
		}},
		{"some loss", simnet.Link{Loss: 0.25}, 1000, func(t *testing.T, _, received []string) {
			assert.InDelta(t, 750, len(received), 50)
			assert.IsIncreasing(t, received)
		}},
		{"total loss", simnet.Link{Loss: 1}, 100, func(t *testing.T, _, received []string) {
			assert.Empty(t, received)
		}},
		{"duplication", simnet.Link{Duplication: 0.25}, 1000, func(t *testing.T, sent, received []string) {
			assert.InDelta(t, 1250, len(received), 50)
			assert.Equal(t, sent, slices.Compact(slices.Sorted(slices.Values(received))))
		}},
		{"reordering", simnet.Link{Reordering: 0.25}, 1000, func(t *testing.T, sent, received []string) {
			assert.NotEqual(t, sent, received)
			assert.Equal(t, sent, slices.Sorted(slices.Values(received)))
		}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			inWorld(t, simnet.Config{Link: tc.link}, func(t *testing.T, w *testWorld, _ *sched.Task) {
				sent, received := w.sendNumbered(tc.count)
				tc.check(t, sent, received)
			})
		})
	}
}

func TestLinkLatenciesCoverTheirRange(t *testing.T) {
	config := simnet.Config{Link: simnet.Link{MinLatency: 10 * ms, MaxLatency: 20 * ms}}
	inWorld(t, config, func(t *testing.T, w *testWorld, task *sched.Task) {
		a, b := connect(task, w.addHost("a"), w.addHost("b"), "b:1")
		var times []time.Duration
		for range 200 {
			sent := task.Now()
			writeString(a, "x")
			readString(b, 1)
			times = append(times, task.Now().Sub(sent))
		}
		assert.Equal(t, 10*ms, slices.Min(times).Truncate(ms))
		assert.Equal(t, 19*ms, (slices.Max(times) - 1).Truncate(ms))
	})
}

func TestSplittingDeliversAWriteInParts(t *testing.T) {
	config := simnet.Config{Link: simnet.Link{Splitting: 1, Loss: 1}} // Loss does not apply to streams.
	inWorld(t, config, func(t *testing.T, w *testWorld, task *sched.Task) {
		a, b := connect(task, w.addHost("a"), w.addHost("b"), "b:1")
		shortReads := 0
		p := make([]byte, 10)
		for range 20 {
			writeString(a, "0123456789")
			n := must(b.Read(p))
			assert.Equal(t, "0123456789", string(p[:n])+readString(b, 10-n))
			if n < 10 {
				shortReads++
			}
		}
		assert.Positive(t, shortReads)
	})
}

func TestSocketDropsTheNewestDatagramsWhenFull(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		socket := must(w.addHost("a").ListenPacket(task, ":1"))
		for i := range 2000 {
			require.NoError(t, socket.WriteTo(task, fmt.Append(nil, i), "localhost:1"))
		}
		w.sleep(sec)
		got := datagramsWithin(task, sec, socket)
		assert.Equal(t, "1023", got[len(got)-1])
	})
}

// workingLinks sends a datagram from each host to each host, and returns those that arrive. The
// datagram from a to b is "ab". Each host's socket must be on the port 1.
func workingLinks(task *sched.Task, hosts []*simnet.Host, sockets []simnet.PacketConn) []string {
	for i, from := range hosts {
		for _, to := range hosts {
			mustSucceed(sockets[i].WriteTo(task, []byte(from.Name()+to.Name()), to.Name()+":1"))
		}
	}
	var received []string
	for _, socket := range sockets {
		received = append(received, datagramsWithin(task, sec, socket)...)
	}
	return received
}

func TestPartitionCutsOnlyItsLinks(t *testing.T) {
	type fixture struct {
		world   *simnet.World
		a, b, c *simnet.Host
	}
	for _, tc := range []struct {
		name        string
		links       func(f fixture) simnet.Links
		wantWorking string
	}{
		{"all", func(f fixture) simnet.Links { return f.world.Links() }, "aa bb cc"},
		{"a and the rest", func(f fixture) simnet.Links { return f.a.Links() }, "aa bb cb bc cc"},
		{"a and b", func(f fixture) simnet.Links { return f.a.Links(f.b) }, "aa ca bb cb ac bc cc"},
		{"a to the rest", func(f fixture) simnet.Links { return f.a.LinksTo() }, "aa ba ca bb cb bc cc"},
		{"a to b", func(f fixture) simnet.Links { return f.a.LinksTo(f.b) }, "aa ba ca bb cb ac bc cc"},
		{"none", func(fixture) simnet.Links { return simnet.Links{} }, "aa ba ca ab bb cb ac bc cc"},
		{"two groups", func(f fixture) simnet.Links {
			return simnet.Between([]*simnet.Host{f.a, f.b}, []*simnet.Host{f.c})
		}, "aa ba ab bb cc"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
				var hosts []*simnet.Host
				var sockets []simnet.PacketConn
				for _, name := range []string{"a", "b", "c"} {
					h := w.addHost(name)
					hosts = append(hosts, h.Host)
					sockets = append(sockets, must(h.ListenPacket(task, ":1")))
				}
				links := tc.links(fixture{world: w.World, a: hosts[0], b: hosts[1], c: hosts[2]})
				links.Partition()
				assert.ElementsMatch(t, strings.Fields(tc.wantWorking), workingLinks(task, hosts, sockets))
				links.Repair()
				assert.Len(t, workingLinks(task, hosts, sockets), 9)
			})
		})
	}
}

func TestPartitionLosesDatagramsInFlightAndHoldKeepsThem(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		a := must(w.addHost("a").ListenPacket(task, ":1"))
		b := must(w.addHost("b").ListenPacket(task, ":1"))
		// sendAround sends a datagram before, during and after a fault, and returns those that
		// arrive.
		sendAround := func(begin, end func()) []string {
			require.NoError(t, a.WriteTo(task, []byte("before"), "b:1"))
			begin()
			require.NoError(t, a.WriteTo(task, []byte("during"), "b:1"))
			assert.Empty(t, datagramsWithin(task, time.Hour, b))
			end()
			require.NoError(t, a.WriteTo(task, []byte("after"), "b:1"))
			return datagramsWithin(task, sec, b)
		}
		links := w.Links()
		assert.Equal(t, []string{"after"}, sendAround(links.Partition, links.Repair))
		assert.Equal(t, []string{"before", "during", "after"}, sendAround(links.Hold, links.Release))
		assert.Equal(t, []string{"before", "during", "after"}, sendAround(links.Hold, links.Repair))
		partitionBriefly := func() {
			links.Partition()
			links.Repair()
		}
		assert.Equal(t, []string{"after"}, sendAround(links.Hold, partitionBriefly))
		require.NoError(t, a.WriteTo(task, nil, "b:1"))
		partitionBriefly()
		assert.Empty(t, datagramsWithin(task, sec, b))
	})
}

func TestPartitionBreaksAStreamOnlyIfItIsLong(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		near := w.addHost("a")
		far := w.addHost("b")
		a, b := connect(task, near, far, "b:1")
		near.LinksTo(far.Host).Partition()
		writeString(a, "late")
		writeString(b, "back")
		assert.Equal(t, "back", readString(a, 4))
		assert.Equal(t, timeout.ErrExpired, timeout.Do(task, 149*sec, readByteTask(b)))
		w.Links().Repair()
		assert.Equal(t, "late", readString(b, 4))

		w.sleep(time.Hour)
		partitionTime := task.Now()
		w.Links().Partition()
		assert.ErrorIs(t, readByte(a), syscall.ETIMEDOUT)
		assert.ErrorIs(t, writeByte(b), syscall.ETIMEDOUT)
		assert.ErrorIs(t, errorOf(near.Dial(task, "b:1")), syscall.ETIMEDOUT)
		assert.Equal(t, 300*sec, task.Now().Sub(partitionTime))
	})
}

func TestResetFailsBothEndsAndNoOtherStream(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		a := w.addHost("a")
		b := w.addHost("b")
		c := w.addHost("c")
		one, other := connect(task, a, b, "b:1")
		unaffected, peer := connect(task, a, c, "c:1")
		b.Links().Reset()
		assert.ErrorIs(t, readByte(one), syscall.ECONNRESET)
		assert.ErrorIs(t, writeByte(other), syscall.ECONNRESET)
		writeString(unaffected, "x")
		assert.Equal(t, "x", readString(peer, 1))
	})
}

func TestSetChangesOneDirection(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		near := w.addHost("a")
		far := w.addHost("b")
		require.NoError(t, near.LinksTo(far.Host).Set(simnet.Link{MinLatency: sec}))
		require.NoError(t, far.LinksTo(near.Host).Set(simnet.Link{Loss: 1}))
		connect(task, near, far, "b:1")
		assert.Equal(t, sec+10*ms, looptest.Elapsed(task))
	})
}

func TestLoopbackIsPrivateToEachHost(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		a := w.addHost("a")
		b := w.addHost("b")
		must(a.Listen(task, "127.0.0.1:1"))
		must(a.Dial(task, "localhost:1"))
		assert.ErrorIs(t, errorOf(a.Dial(task, "a:1")), syscall.ECONNREFUSED)
		assert.ErrorIs(t, errorOf(b.Dial(task, "a:1")), syscall.ECONNREFUSED)
		assert.ErrorIs(t, errorOf(b.Dial(task, "localhost:1")), syscall.ECONNREFUSED)
	})
}

func TestDialNeedsBothDirectionsAndLeavesNothingBehind(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		a := w.addHost("a")
		b := w.addHost("b")
		listener := must(b.Listen(task, ":1"))
		dial := func(task *sched.Task) error { return errorOf(a.Dial(task, "b:1")) }
		accept := func(task *sched.Task) error { return errorOf(listener.Accept(task)) }
		for _, links := range []simnet.Links{a.LinksTo(), b.LinksTo()} {
			links.Partition()
			for range 149 {
				require.Equal(t, timeout.ErrExpired, timeout.Do(task, sec, dial))
			}
			task.Loop().AfterFunc(time.Minute, links.Repair)
			require.NoError(t, dial(task))
			require.NoError(t, accept(task))
			assert.Equal(t, timeout.ErrExpired, timeout.Do(task, time.Hour, accept))
		}
	})
}

func TestWriteBlocksWhenTheReverseLinkIsPartitioned(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		near := w.addHost("a")
		far := w.addHost("b")
		a, b := connect(task, near, far, "b:1")
		far.LinksTo().Partition()
		task.Go(func(*sched.Task) error {
			must(a.Write(hugeData[:1<<20]))
			return a.Close()
		})
		require.NoError(t, b.SetDeadline(task.Now().Add(sec)))
		n, _ := io.Copy(io.Discard, b)
		assert.EqualValues(t, 64<<10, n)
		w.Links().Repair()
		require.NoError(t, b.SetDeadline(time.Time{}))
		assert.EqualValues(t, 1<<20, n+must(io.Copy(io.Discard, b)))
	})
}

func TestDialSkipsAPortThatIsInUse(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		a := w.addHost("a")
		kept, _ := connect(task, a, a, "a:1")
		const numEphemeralPorts = 1 << 14
		for range numEphemeralPorts - 1 {
			_, _ = a.Dial(task, "a:1")
		}
		next, _ := connect(task, a, a, "a:1")
		assert.NotEqual(t, kept.LocalAddr(), next.LocalAddr())
	})
}

func TestSocketFindsALaterHostAndServesReadersInOrder(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		report := fuzz.Search(func(task *sched.Task, s *fuzz.Sim) error {
			w := must(simnet.New(task, fixedLatency))
			w.Start("a", func(task *sched.Task, m simnet.Machine) error {
				socket := must(m.ListenPacket(task, ":1"))
				return errors.Join(
					socket.WriteTo(task, nil, "b:2"), // The host b may not have been started yet.
					task.Sleep(sec),
					socket.WriteTo(task, []byte("0"), "b:1"),
					socket.WriteTo(task, []byte("1"), "b:1"),
				)
			})
			w.Start("b", func(task *sched.Task, m simnet.Machine) error {
				socket := must(m.ListenPacket(task, ":1"))
				for i := range 2 {
					task.Go(func(task *sched.Task) error {
						p := make([]byte, 1)
						_, _, err := socket.ReadFrom(task, p)
						assert.Equal(s, fmt.Sprint(i), string(p))
						return err
					})
					mustSucceed(task.Sleep(ms))
				}
				return nil
			})
			return nil
		}, fuzz.Engine(e.Engine), fuzz.Runs(200))
		assert.Nil(e, report.Failure)
	})
}

func TestLinkKeepsItsOrderWhenTimersAreReordered(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		report := fuzz.Search(func(task *sched.Task, s *fuzz.Sim) error {
			w := newTestWorld(e, task, fixedLatency)
			a, b := connect(task, w.addHost("a"), w.addHost("b"), "b:1")
			for i, letter := range "abcdefgh" {
				writeString(a, string(letter))
				// Three segments are sent at each instant, so their timers are due together.
				w.sleep([]time.Duration{0, 0, 5 * ms}[i%3])
			}
			assert.Equal(s, "abcdefgh", readString(b, 8))
			return nil
		}, fuzz.Engine(e.Engine), fuzz.Runs(200))
		assert.Nil(e, report.Failure)
	})
}
