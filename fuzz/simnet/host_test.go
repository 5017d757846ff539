package simnet_test

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestCleanupReachesTheWorldAfterAStopButNotAfterACrash(t *testing.T) {
	for _, crashes := range []bool{false, true} {
		inLab(t, steady, func(l *lab, t *sched.Task) {
			peer := l.box("peer")
			listener, socket := must(peer.Listen(t, ":1")), must(peer.ListenPacket(t, ":1"))
			var results []error
			var disk simnet.Disk
			host := l.Start("host", func(t *sched.Task, m simnet.Machine) error {
				if disk = m; results != nil {
					return looptest.Hang(t)
				}
				conn, out, f := must(m.Dial(t, "peer:1")), must(m.ListenPacket(t, ":0")), create(t, m, "f", "")
				t.Own(conn)
				t.Defer(func(t *sched.Task) error {
					results = append(results, writeError(conn), out.WriteTo(t, []byte("bye"), "peer:1"), writeError(f), f.Sync(t),
						errorOf(m.OpenFile(t, "g", os.O_CREATE)), errorOf(m.Dial(t, "peer:1")))
					return nil
				})
				return errors.Join(m.SyncDir(t), looptest.Hang(t))
			}, sched.Daemon())
			conn := must(listener.Accept(t))
			l.sleep(sec)
			require.NoError(l, conn.SetDeadline(t.Now().Add(10*sec)))

			if crashes {
				host.Crash()
				assert.Equal(l, simnet.ErrCrashed, host.Wait(t))
				assert.ErrorIs(l, readError(conn), os.ErrDeadlineExceeded)
				assert.Empty(l, datagramsWithin(t, sec, socket))
			} else {
				host.Stop()
				assert.NoError(l, host.Wait(t))
				assert.Equal(l, "\x00", string(must(io.ReadAll(conn))))
				assert.Equal(l, []string{"bye"}, datagramsWithin(t, sec, socket))
			}
			require.Len(l, results, 6)
			for _, err := range results {
				assert.Equal(l, crashes, errors.Is(err, simnet.ErrCrashed), err)
			}
			assert.False(l, host.Running())
			host.Restart()
			l.sleep(0)
			assert.Equal(l, map[bool]string{true: "", false: "\x00"}[crashes], contentOf(t, disk, "f"))
			assert.Equal(l, crashes, contentOf(t, disk, "g") == missing)
		})
	}
}

func TestAnOldMachineStaysDeadAfterARestart(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		a := l.box("a")
		old, listener := a.Machine, must(a.Listen(t, ":1"))
		a.Restart()
		l.sleep(0)
		assert.Equal(l, simnet.ErrCrashed, errorOf(old.List(t)))
		must(a.Listen(t, ":1"))
		_ = listener.Close()
		must(a.Dial(t, ":1"))
	})
}

func TestACrashEndsShieldedTasksAndDropsTheirErrors(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		host := l.Start("a", func(t *sched.Task, _ simnet.Machine) error {
			t.Go(looptest.Hang, sched.Shielded())
			t.Defer(looptest.Hang)
			t.Go(func(t *sched.Task) error { panic(looptest.Hang(t)) })
			return looptest.SlowCleanup(time.Hour, looptest.ErrBoom)(t)
		})
		l.sleep(sec)
		host.Crash()
		assert.Equal(l, simnet.ErrCrashed, host.Wait(t))
		assert.Less(l, looptest.Elapsed(t), 2*sec)
	})
}

func TestACrashKeepsTheFailuresThatWereCertainAndNoOthers(t *testing.T) {
	slowly := func(fail func(*sched.Task) error) func(*sched.Task) error {
		return func(t *sched.Task) error { t.Defer(looptest.SlowCleanup(0, looptest.ErrOther)); return fail(t) }
	}
	fails, panics := looptest.ReturnAfter(0, looptest.ErrBoom), func(*sched.Task) error { panic(looptest.ErrBoom) }
	beside := func(child, body func(*sched.Task) error) func(*sched.Task) error {
		return func(t *sched.Task) error { t.Go(child); return body(t) }
	}
	scoped := func(body func(*sched.Task) error, opts ...sched.Option) func(*sched.Task) error {
		return func(t *sched.Task) error { return t.Scope(body, opts...) }
	}
	for i, c := range []struct {
		program func(*sched.Task) error
		kept    bool
	}{
		{slowly(fails), true},
		{slowly(beside(fails, looptest.ReturnAfter(0, nil))), true},
		{beside(slowly(panics), looptest.Hang), true},
		{scoped(slowly(panics)), true},
		{scoped(beside(panics, looptest.Hang), sched.Collect()), true},
		{scoped(slowly(fails)), false},
		{beside(slowly(fails), looptest.Hang), false},
	} {
		inLab(t, steady, func(l *lab, t *sched.Task) {
			host := l.Start("a", func(t *sched.Task, _ simnet.Machine) error { return c.program(t) })
			l.sleep(sec)
			host.Crash()
			err := host.Wait(t)
			assert.Equal(l, c.kept, strings.Contains(err.Error(), "boom"), "case %d: %v", i, err)
			assert.Equal(l, c.kept, !errors.Is(err, simnet.ErrCrashed), "case %d: %v", i, err)
			assert.NotErrorIs(l, err, looptest.ErrOther)
		})
	}
}

func TestAFailedHostIsNamedInItsParentsError(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		l.Start("a", func(*sched.Task, simnet.Machine) error { return looptest.ErrBoom })
		assert.EqualError(l, looptest.Hang(t), "task "+t.Name()+"/a [host=a]: boom")
	})
}

func TestACleanupThatKeepsTryingEndsAfterACrash(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		tries := 0
		host := l.Start("a", func(t *sched.Task, m simnet.Machine) error {
			t.Defer(func(t *sched.Task) error {
				for ; t.Err() == nil && tries < 100 && m.SyncDir(t) != nil; tries++ {
					continue
				}
				return nil
			})
			return looptest.Hang(t)
		})
		host.Crash()
		assert.Equal(l, simnet.ErrCrashed, host.Wait(t))
		assert.Equal(l, 1, tries)
	})
}

type uncomparable []error

func (uncomparable) Error() string     { return "several" }
func (u uncomparable) Unwrap() []error { return u }

func TestWaitTakesAnyKindOfCancellationForACleanStop(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		host := l.Start("a", func(t *sched.Task, _ simnet.Machine) error { return uncomparable{looptest.Hang(t)} })
		host.Stop()
		assert.NoError(l, host.Wait(t))
	})
}

func TestWhatAProgramLeavesOpenIsClosed(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		listener := must(l.box("b").Listen(t, ":1"))
		l.Start("a", func(t *sched.Task, m simnet.Machine) error { send(must(m.Dial(t, "b:1")), "hi"); return nil })
		assert.Equal(l, "hi", string(must(io.ReadAll(must(listener.Accept(t))))))
	})
}

func TestPeersLearnOfACrashLate(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		a, b := l.box("a"), l.box("b")
		silent, _ := connect(t, a, b, "b:1")
		talking, _ := connect(t, a, b, "b:1")
		crashed := t.Now()
		b.Crash()
		send(talking, "x")
		t.Loop().AfterFunc(time.Minute, b.Restart)
		assert.ErrorIs(l, errorOf(a.Dial(t, "b:1")), syscall.ECONNREFUSED)
		assert.ErrorIs(l, readError(talking), syscall.ECONNRESET)
		assert.Equal(l, time.Minute, t.Now().Sub(crashed).Truncate(sec))
		assert.ErrorIs(l, readError(silent), syscall.ETIMEDOUT)
		assert.Equal(l, 150*sec, t.Now().Sub(crashed))
	})
}

func TestAPausedHostDoesNothingAndMissesNothing(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		socket := must(l.box("a").ListenPacket(t, ":0"))
		host := l.Start("b", func(t *sched.Task, m simnet.Machine) error {
			in := must(m.ListenPacket(t, ":1"))
			t.Go(l.NoteAfter(2*sec, "woken"))
			require.NoError(l, t.Sleep(3*sec))
			l.Note("%v at %v", datagramsWithin(t, sec, in), looptest.Elapsed(t))
			return nil
		})
		l.sleep(sec)
		host.Pause()
		host.Pause()
		for _, text := range []string{"1", "2", "3"} {
			require.NoError(l, socket.WriteTo(t, []byte(text), "b:1"))
		}
		l.sleep(9 * sec)
		assert.True(l, host.Running())
		l.RequireNotes()
		host.Resume()
		require.NoError(l, host.Wait(t))
		l.RequireNotes("woken", "[1 2 3] at 11s")
	})
}

func TestAPausedHostCanBeStoppedAndCrashed(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		a, b, c := l.box("a"), l.box("b"), l.box("c")
		a.Pause()
		b.Pause()
		c.Pause() // and left so when the world ends
		a.Stop()
		b.Crash()
		assert.NoError(l, a.Wait(t))
		assert.Equal(l, simnet.ErrCrashed, b.Wait(t))
	})
}

func TestAClockOffsetIsOneHostsAndOutlastsARestart(t *testing.T) {
	inLab(t, steady, func(l *lab, _ *sched.Task) {
		a, b := l.box("a"), l.box("b")
		a.SetClockOffset(-time.Hour)
		a.Restart()
		l.sleep(sec)
		assert.Equal(l, looptest.Epoch.Add(sec-time.Hour), a.WallClock())
		assert.Equal(l, looptest.Epoch.Add(sec), b.WallClock())
	})
}

func TestEachHostBootAndSeedHasItsOwnRandomNumbers(t *testing.T) {
	seen := map[uint64]int{}
	for seed := range uint64(2) {
		inLab(t, simnet.Config{Seed: seed}, func(l *lab, _ *sched.Task) {
			a, b := l.box("a"), l.box("b")
			seen[a.Rand().Uint64()]++
			seen[b.Rand().Uint64()]++
			a.Restart()
			l.sleep(0)
			seen[a.Rand().Uint64()]++
		})
	}
	assert.Len(t, seen, 6, fmt.Sprint(seen))
}

func TestWhatWaitsForAPausedHostIsBoundedAndIsInItsMemory(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		socket, b := must(l.box("a").ListenPacket(t, ":0")), l.box("b")
		after := func(end func()) []string {
			b.Pause()
			for range 2000 {
				require.NoError(l, socket.WriteTo(t, nil, "b:1"))
			}
			l.sleep(sec)
			end()
			l.sleep(0)
			in := must(b.ListenPacket(t, ":1"))
			defer in.Close() //nolint:errcheck // it is open
			return datagramsWithin(t, sec, in)
		}
		assert.Empty(l, after(b.Restart))
		assert.Len(l, after(func() { l.Links().Partition(); b.Resume() }), 1024)
	})
}
