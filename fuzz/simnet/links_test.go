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

// numbers sends n numbered datagrams from a to b, a millisecond apart, and returns those that arrive.
func (l *lab) numbers(n int) (sent, got []string) {
	a, b := must(l.box("a").ListenPacket(l.t, ":1")), must(l.box("b").ListenPacket(l.t, ":1"))
	l.t.Go(func(t *sched.Task) error {
		for i := range n {
			sent = append(sent, fmt.Sprintf("%04d", i))
			require.NoError(l, a.WriteTo(t, []byte(sent[i]), "b:1"))
			require.NoError(l, t.Sleep(ms))
		}
		return nil
	})
	got = datagramsWithin(l.t, time.Minute, b)
	return sent, got
}

func TestDatagramsSufferOnlyTheFaultsThatAreAskedFor(t *testing.T) {
	inLab(t, simnet.Config{Link: simnet.Link{MinLatency: ms, MaxLatency: sec}}, func(l *lab, _ *sched.Task) {
		sent, got := l.numbers(1000)
		assert.Equal(l, sent, got)
	})
	inLab(t, simnet.Config{Link: simnet.Link{Loss: 0.25}}, func(l *lab, _ *sched.Task) {
		_, got := l.numbers(1000)
		assert.InDelta(l, 750, len(got), 50)
		assert.IsIncreasing(l, got)
	})
	inLab(t, simnet.Config{Link: simnet.Link{Loss: 1}}, func(l *lab, _ *sched.Task) {
		_, got := l.numbers(100)
		assert.Empty(l, got)
	})
	inLab(t, simnet.Config{Link: simnet.Link{Duplication: 0.25}}, func(l *lab, _ *sched.Task) {
		sent, got := l.numbers(1000)
		assert.InDelta(l, 1250, len(got), 50)
		assert.Equal(l, sent, slices.Compact(slices.Sorted(slices.Values(got))))
	})
	inLab(t, simnet.Config{Link: simnet.Link{Reordering: 0.25}}, func(l *lab, _ *sched.Task) {
		sent, got := l.numbers(1000)
		assert.NotEqual(l, sent, got)
		assert.Equal(l, sent, slices.Sorted(slices.Values(got)))
	})
}

func TestLatenciesFillTheirRange(t *testing.T) {
	inLab(t, simnet.Config{Link: simnet.Link{MinLatency: 10 * ms, MaxLatency: 20 * ms}}, func(l *lab, t *sched.Task) {
		a, b := connect(t, l.box("a"), l.box("b"), "b:1")
		var times []time.Duration
		for range 200 {
			sent := t.Now()
			send(a, "x")
			receive(b, 1)
			times = append(times, t.Now().Sub(sent))
		}
		assert.Equal(l, 10*ms, slices.Min(times).Truncate(ms))
		assert.Equal(l, 19*ms, (slices.Max(times) - 1).Truncate(ms))
	})
}

func TestASplitWriteArrivesInParts(t *testing.T) {
	inLab(t, simnet.Config{Link: simnet.Link{Splitting: 1, Loss: 1}}, func(l *lab, t *sched.Task) {
		a, b := connect(t, l.box("a"), l.box("b"), "b:1")
		short, p := 0, make([]byte, 10)
		for range 20 {
			send(a, "0123456789")
			n := must(b.Read(p))
			assert.Equal(l, "0123456789", string(p[:n])+receive(b, 10-n))
			short += min(10-n, 1)
		}
		assert.Positive(l, short)
	})
}

func TestASocketThatIsNotReadDropsTheNewest(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		socket := must(l.box("a").ListenPacket(t, ":1"))
		for i := range 2000 {
			require.NoError(l, socket.WriteTo(t, fmt.Append(nil, i), "localhost:1"))
		}
		l.sleep(sec)
		got := datagramsWithin(t, sec, socket)
		assert.Equal(l, "1023", got[len(got)-1])
	})
}

func TestAPartitionCutsJustItsLinks(t *testing.T) {
	for want, cut := range map[string]func(w *simnet.World, a, b, c *simnet.Host) simnet.Links{
		"aa bb cc":                   func(w *simnet.World, _, _, _ *simnet.Host) simnet.Links { return w.Links() },
		"aa bb cb bc cc":             func(_ *simnet.World, a, _, _ *simnet.Host) simnet.Links { return a.Links() },
		"aa ca bb cb ac bc cc":       func(_ *simnet.World, a, b, _ *simnet.Host) simnet.Links { return a.Links(b) },
		"aa ba ca bb cb bc cc":       func(_ *simnet.World, a, _, _ *simnet.Host) simnet.Links { return a.LinksTo() },
		"aa ba ca bb cb ac bc cc":    func(_ *simnet.World, a, b, _ *simnet.Host) simnet.Links { return a.LinksTo(b) },
		"aa ba ca ab bb cb ac bc cc": func(*simnet.World, *simnet.Host, *simnet.Host, *simnet.Host) simnet.Links { return simnet.Links{} },
		"aa ba ab bb cc": func(_ *simnet.World, a, b, c *simnet.Host) simnet.Links {
			return simnet.Between([]*simnet.Host{a, b}, []*simnet.Host{c})
		},
	} {
		inLab(t, steady, func(l *lab, t *sched.Task) {
			boxes, sockets := []*box{l.box("a"), l.box("b"), l.box("c")}, []simnet.PacketConn{}
			for _, b := range boxes {
				sockets = append(sockets, must(b.ListenPacket(t, ":1")))
			}
			heard := func() (all []string) {
				for i, from := range boxes {
					for _, to := range boxes {
						require.NoError(l, sockets[i].WriteTo(t, []byte(from.Name()+to.Name()), to.Name()+":1"))
					}
				}
				for _, socket := range sockets {
					all = append(all, datagramsWithin(t, sec, socket)...)
				}
				return all
			}
			links := cut(l.World, boxes[0].Host, boxes[1].Host, boxes[2].Host)
			links.Partition()
			assert.ElementsMatch(l, strings.Fields(want), heard())
			links.Repair()
			assert.Len(l, heard(), 9)
		})
	}
}

func TestAPartitionLosesDatagramsOnTheWayAndAHoldKeepsThem(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		a, b := must(l.box("a").ListenPacket(t, ":1")), must(l.box("b").ListenPacket(t, ":1"))
		during := func(begin, end func()) []string {
			require.NoError(l, a.WriteTo(t, []byte("before"), "b:1"))
			begin()
			require.NoError(l, a.WriteTo(t, []byte("during"), "b:1"))
			assert.Empty(l, datagramsWithin(t, time.Hour, b))
			end()
			require.NoError(l, a.WriteTo(t, []byte("after"), "b:1"))
			return datagramsWithin(t, sec, b)
		}
		links := l.Links()
		assert.Equal(l, []string{"after"}, during(links.Partition, links.Repair))
		assert.Equal(l, []string{"before", "during", "after"}, during(links.Hold, links.Release))
		assert.Equal(l, []string{"before", "during", "after"}, during(links.Hold, links.Repair))
		assert.Equal(l, []string{"after"}, during(links.Hold, func() { links.Partition(); links.Repair() }))
		require.NoError(l, a.WriteTo(t, nil, "b:1"))
		links.Partition()
		links.Repair()
		assert.Empty(l, datagramsWithin(t, sec, b))
	})
}

func TestAStreamOutlastsAShortPartitionButNotALongOne(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		near, far := l.box("a"), l.box("b")
		a, b := connect(t, near, far, "b:1")
		near.LinksTo(far.Host).Partition()
		send(a, "late")
		send(b, "back")
		assert.Equal(l, "back", receive(a, 4))
		assert.Equal(l, timeout.ErrExpired, timeout.Do(t, 149*sec, reading(b)))
		l.Links().Repair()
		assert.Equal(l, "late", receive(b, 4))

		l.sleep(time.Hour)
		cut := t.Now()
		l.Links().Partition()
		assert.ErrorIs(l, readError(a), syscall.ETIMEDOUT)
		assert.ErrorIs(l, writeError(b), syscall.ETIMEDOUT)
		assert.ErrorIs(l, errorOf(near.Dial(t, "b:1")), syscall.ETIMEDOUT)
		assert.Equal(l, 300*sec, t.Now().Sub(cut))
	})
}

func TestResetFailsBothEndsAndSparesOtherStreams(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		a, b, c := l.box("a"), l.box("b"), l.box("c")
		one, other := connect(t, a, b, "b:1")
		spared, peer := connect(t, a, c, "c:1")
		b.Links().Reset()
		assert.ErrorIs(l, readError(one), syscall.ECONNRESET)
		assert.ErrorIs(l, writeError(other), syscall.ECONNRESET)
		send(spared, "x")
		assert.Equal(l, "x", receive(peer, 1))
	})
}

func TestSetChangesOneDirection(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		near, far := l.box("a"), l.box("b")
		require.NoError(l, near.LinksTo(far.Host).Set(simnet.Link{MinLatency: sec}))
		require.NoError(l, far.LinksTo(near.Host).Set(simnet.Link{Loss: 1}))
		connect(t, near, far, "b:1")
		assert.Equal(l, sec+10*ms, looptest.Elapsed(t))
	})
}

func TestLoopbackIsOneHostsOwn(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		a, b := l.box("a"), l.box("b")
		must(a.Listen(t, "127.0.0.1:1"))
		must(a.Dial(t, "localhost:1"))
		assert.ErrorIs(l, errorOf(a.Dial(t, "a:1")), syscall.ECONNREFUSED)
		assert.ErrorIs(l, errorOf(b.Dial(t, "a:1")), syscall.ECONNREFUSED)
		assert.ErrorIs(l, errorOf(b.Dial(t, "localhost:1")), syscall.ECONNREFUSED)
	})
}

func TestADialNeedsBothDirectionsAndLeavesNothingBehind(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		a, b := l.box("a"), l.box("b")
		listener := must(b.Listen(t, ":1"))
		dial := func(t *sched.Task) error { return errorOf(a.Dial(t, "b:1")) }
		accept := func(t *sched.Task) error { return errorOf(listener.Accept(t)) }
		for _, links := range []simnet.Links{a.LinksTo(), b.LinksTo()} {
			links.Partition()
			for range 149 {
				require.Equal(l, timeout.ErrExpired, timeout.Do(t, sec, dial))
			}
			t.Loop().AfterFunc(time.Minute, links.Repair)
			require.NoError(l, dial(t))
			require.NoError(l, accept(t))
			assert.Equal(l, timeout.ErrExpired, timeout.Do(t, time.Hour, accept))
		}
	})
}

func TestAWriterStopsWhenTheWayBackIsCut(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		near, far := l.box("a"), l.box("b")
		a, b := connect(t, near, far, "b:1")
		far.LinksTo().Partition()
		t.Go(func(*sched.Task) error { must(a.Write(flood[:1<<20])); return a.Close() })
		require.NoError(l, b.SetDeadline(t.Now().Add(sec)))
		n, _ := io.Copy(io.Discard, b)
		assert.EqualValues(l, 64<<10, n)
		l.Links().Repair()
		require.NoError(l, b.SetDeadline(time.Time{}))
		assert.EqualValues(l, 1<<20, n+must(io.Copy(io.Discard, b)))
	})
}

func TestADialTakesAPortThatIsFree(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		a := l.box("a")
		kept, _ := connect(t, a, a, "a:1")
		for range 1<<14 - 1 {
			_, _ = a.Dial(t, "a:1")
		}
		next, _ := connect(t, a, a, "a:1")
		assert.NotEqual(l, kept.LocalAddr(), next.LocalAddr())
	})
}

func TestInEveryOrderAHostFindsTheNextAndReadersTakeTurns(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.Nil(e, fuzz.Search(func(t *sched.Task, s *fuzz.Sim) error {
			w := must(simnet.New(t, steady))
			w.Start("a", func(t *sched.Task, m simnet.Machine) error {
				socket := must(m.ListenPacket(t, ":1"))
				return errors.Join(socket.WriteTo(t, nil, "b:2"), t.Sleep(sec), socket.WriteTo(t, []byte("0"), "b:1"), socket.WriteTo(t, []byte("1"), "b:1"))
			})
			w.Start("b", func(t *sched.Task, m simnet.Machine) error {
				socket := must(m.ListenPacket(t, ":1"))
				for i := range 2 {
					t.Go(func(t *sched.Task) error {
						p := make([]byte, 1)
						_, _, err := socket.ReadFrom(t, p)
						assert.Equal(s, fmt.Sprint(i), string(p))
						return err
					})
					check(t.Sleep(ms))
				}
				return nil
			})
			return nil
		}, fuzz.Engine(e.Engine), fuzz.Runs(200)).Failure)
	})
}

func TestNoOrderOfTimersReordersALink(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.Nil(e, fuzz.Search(func(t *sched.Task, s *fuzz.Sim) error {
			l := newLab(e, t, steady)
			a, b := connect(t, l.box("a"), l.box("b"), "b:1")
			for i, letter := range "abcdefgh" {
				send(a, string(letter))
				l.sleep(time.Duration(i%3/2) * 5 * ms)
			}
			assert.Equal(s, "abcdefgh", receive(b, 8))
			return nil
		}, fuzz.Engine(e.Engine), fuzz.Runs(200)).Failure)
	})
}
