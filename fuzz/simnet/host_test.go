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

// A cleanupFixture is a host whose cleanup uses a stream, a socket and the disk, with the other
// ends of those on a peer.
type cleanupFixture struct {
	host        *simnet.Host
	disk        simnet.Disk // the disk of the host's latest machine
	cleanupErrs []error     // the result of each call that the cleanup made
	peerConn    simnet.Conn
	peerSocket  simnet.PacketConn
}

func newCleanupFixture(w *testWorld) *cleanupFixture {
	peer := w.addHost("peer")
	listener := must(peer.Listen(w.task, ":1"))
	f := &cleanupFixture{peerSocket: must(peer.ListenPacket(w.task, ":1"))}
	f.host = w.Start("host", f.program, sched.Daemon())
	f.peerConn = must(listener.Accept(w.task))
	w.sleep(sec)
	require.NoError(w.env, f.peerConn.SetDeadline(w.task.Now().Add(10*sec)))
	return f
}

func (f *cleanupFixture) program(task *sched.Task, m simnet.Machine) error {
	f.disk = m
	if restarted := f.cleanupErrs != nil; restarted {
		return looptest.Hang(task)
	}
	conn := must(m.Dial(task, "peer:1"))
	socket := must(m.ListenPacket(task, ":0"))
	file := create(task, m, "f", "")
	task.Own(conn)
	task.Defer(func(task *sched.Task) error {
		f.cleanupErrs = []error{
			writeByte(conn),
			socket.WriteTo(task, []byte("bye"), "peer:1"),
			writeByte(file),
			file.Sync(task),
			errorOf(m.OpenFile(task, "g", os.O_CREATE)),
			errorOf(m.Dial(task, "peer:1")),
		}
		return nil
	})
	return errors.Join(m.SyncDir(task), looptest.Hang(task))
}

func TestStopLetsCleanupUseTheNetworkAndTheDisk(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		f := newCleanupFixture(w)
		f.host.Stop()
		assert.NoError(t, f.host.Wait(task))
		assert.Equal(t, "\x00", string(must(io.ReadAll(f.peerConn))))
		assert.Equal(t, []string{"bye"}, datagramsWithin(task, sec, f.peerSocket))
		require.Len(t, f.cleanupErrs, 6)
		for _, err := range f.cleanupErrs {
			assert.NotErrorIs(t, err, simnet.ErrCrashed)
		}
		assert.False(t, f.host.Running())

		f.host.Restart()
		w.sleep(0)
		assert.Equal(t, "\x00", contentOf(task, f.disk, "f"))
		assert.NotEqual(t, missing, contentOf(task, f.disk, "g"))
	})
}

func TestCrashKeepsCleanupFromTheNetworkAndTheDisk(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		f := newCleanupFixture(w)
		f.host.Crash()
		assert.Equal(t, simnet.ErrCrashed, f.host.Wait(task))
		assert.ErrorIs(t, readByte(f.peerConn), os.ErrDeadlineExceeded)
		assert.Empty(t, datagramsWithin(task, sec, f.peerSocket))
		require.Len(t, f.cleanupErrs, 6)
		for _, err := range f.cleanupErrs {
			assert.ErrorIs(t, err, simnet.ErrCrashed)
		}
		assert.False(t, f.host.Running())

		f.host.Restart()
		w.sleep(0)
		assert.Empty(t, contentOf(task, f.disk, "f"))
		assert.Equal(t, missing, contentOf(task, f.disk, "g"))
	})
}

func TestRestartLeavesTheOldMachineUnusable(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		a := w.addHost("a")
		old := a.Machine
		listener := must(a.Listen(task, ":1"))
		a.Restart()
		w.sleep(0)
		assert.Equal(t, simnet.ErrCrashed, errorOf(old.List(task)))
		must(a.Listen(task, ":1"))
		_ = listener.Close()
		must(a.Dial(task, ":1"))
	})
}

func TestCrashEndsShieldedTasksAndDropsTheirErrors(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		host := w.Start("a", func(task *sched.Task, _ simnet.Machine) error {
			task.Go(looptest.Hang, sched.Shielded())
			task.Defer(looptest.Hang)
			task.Go(func(task *sched.Task) error { panic(looptest.Hang(task)) })
			return looptest.SlowCleanup(time.Hour, looptest.ErrBoom)(task)
		})
		w.sleep(sec)
		host.Crash()
		assert.Equal(t, simnet.ErrCrashed, host.Wait(task))
		assert.Less(t, looptest.Elapsed(task), 2*sec)
	})
}

func TestCrashKeepsOnlyTheFailuresThatWereCertain(t *testing.T) {
	type taskFunc = func(*sched.Task) error
	fails := looptest.ReturnAfter(0, looptest.ErrBoom)
	panics := func(*sched.Task) error { panic(looptest.ErrBoom) }
	// withCleanup keeps a task from completing before the crash.
	withCleanup := func(body taskFunc) taskFunc {
		return func(task *sched.Task) error {
			task.Defer(looptest.SlowCleanup(0, looptest.ErrOther))
			return body(task)
		}
	}
	withChild := func(child, body taskFunc) taskFunc {
		return func(task *sched.Task) error {
			task.Go(child)
			return body(task)
		}
	}
	inScope := func(body taskFunc, opts ...sched.Option) taskFunc {
		return func(task *sched.Task) error { return task.Scope(body, opts...) }
	}
	for _, tc := range []struct {
		name     string
		program  taskFunc
		wantKept bool
	}{
		{"the program failed", withCleanup(fails), true},
		{"a child failed and the program returned", withCleanup(withChild(fails, looptest.ReturnAfter(0, nil))), true},
		{"a child panicked", withChild(withCleanup(panics), looptest.Hang), true},
		{"a scope panicked", inScope(withCleanup(panics)), true},
		{"a collected child panicked", inScope(withChild(panics, looptest.Hang), sched.Collect()), true},
		{"a scope failed", inScope(withCleanup(fails)), false},
		{"a child failed", withChild(withCleanup(fails), looptest.Hang), false},
	} {
		t.Run(tc.name, func(t *testing.T) {
			inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
				host := w.Start("a", func(task *sched.Task, _ simnet.Machine) error { return tc.program(task) })
				w.sleep(sec)
				host.Crash()
				err := host.Wait(task)
				assert.Equal(t, tc.wantKept, strings.Contains(err.Error(), "boom"), err)
				assert.Equal(t, tc.wantKept, !errors.Is(err, simnet.ErrCrashed), err)
				assert.NotErrorIs(t, err, looptest.ErrOther)
			})
		})
	}
}

func TestHostIsNamedInItsParentsError(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		w.Start("a", func(*sched.Task, simnet.Machine) error { return looptest.ErrBoom })
		assert.EqualError(t, looptest.Hang(task), "task "+task.Name()+"/a [host=a]: boom")
	})
}

func TestCrashEndsACleanupThatKeepsRetrying(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		tries := 0
		host := w.Start("a", func(task *sched.Task, m simnet.Machine) error {
			task.Defer(func(task *sched.Task) error {
				for task.Err() == nil && tries < 100 {
					if err := m.SyncDir(task); err == nil {
						break
					}
					tries++
				}
				return nil
			})
			return looptest.Hang(task)
		})
		host.Crash()
		assert.Equal(t, simnet.ErrCrashed, host.Wait(task))
		assert.Equal(t, 1, tries)
	})
}

// An uncomparable is an error on which == panics.
type uncomparable []error

func (uncomparable) Error() string     { return "several" }
func (u uncomparable) Unwrap() []error { return u }

func TestWaitTreatsAnyWrappedCancellationAsACleanStop(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		host := w.Start("a", func(task *sched.Task, _ simnet.Machine) error {
			return uncomparable{looptest.Hang(task)}
		})
		host.Stop()
		assert.NoError(t, host.Wait(task))
	})
}

func TestProgramExitClosesWhatIsOpen(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		listener := must(w.addHost("b").Listen(task, ":1"))
		w.Start("a", func(task *sched.Task, m simnet.Machine) error {
			writeString(must(m.Dial(task, "b:1")), "hi")
			return nil
		})
		conn := must(listener.Accept(task))
		assert.Equal(t, "hi", string(must(io.ReadAll(conn))))
	})
}

func TestCrashReachesPeersOnlyByResetOrTimeout(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		a := w.addHost("a")
		b := w.addHost("b")
		idle, _ := connect(task, a, b, "b:1")
		active, _ := connect(task, a, b, "b:1")
		crashTime := task.Now()
		b.Crash()
		writeString(active, "x")
		task.Loop().AfterFunc(time.Minute, b.Restart)
		assert.ErrorIs(t, errorOf(a.Dial(task, "b:1")), syscall.ECONNREFUSED)
		assert.ErrorIs(t, readByte(active), syscall.ECONNRESET)
		assert.Equal(t, time.Minute, task.Now().Sub(crashTime).Truncate(sec))
		assert.ErrorIs(t, readByte(idle), syscall.ETIMEDOUT)
		assert.Equal(t, 150*sec, task.Now().Sub(crashTime))
	})
}

func TestPauseFreezesTasksAndKeepsDatagrams(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		socket := must(w.addHost("a").ListenPacket(task, ":0"))
		host := w.Start("b", func(task *sched.Task, m simnet.Machine) error {
			in := must(m.ListenPacket(task, ":1"))
			task.Go(w.env.NoteAfter(2*sec, "woken"))
			require.NoError(t, task.Sleep(3*sec))
			w.env.Note("%v at %v", datagramsWithin(task, sec, in), looptest.Elapsed(task))
			return nil
		})
		w.sleep(sec)
		host.Pause()
		host.Pause()
		for _, text := range []string{"1", "2", "3"} {
			require.NoError(t, socket.WriteTo(task, []byte(text), "b:1"))
		}
		w.sleep(9 * sec)
		assert.True(t, host.Running())
		w.env.RequireNotes()
		host.Resume()
		require.NoError(t, host.Wait(task))
		w.env.RequireNotes("woken", "[1 2 3] at 11s")
	})
}

func TestPausedHostCanBeStoppedAndCrashed(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		a := w.addHost("a")
		b := w.addHost("b")
		c := w.addHost("c")
		a.Pause()
		b.Pause()
		c.Pause() // This host is still paused when the world ends.
		a.Stop()
		b.Crash()
		assert.NoError(t, a.Wait(task))
		assert.Equal(t, simnet.ErrCrashed, b.Wait(task))
	})
}

func TestClockOffsetAffectsOneHostAndSurvivesARestart(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, _ *sched.Task) {
		a := w.addHost("a")
		b := w.addHost("b")
		a.SetClockOffset(-time.Hour)
		a.Restart()
		w.sleep(sec)
		assert.Equal(t, looptest.Epoch.Add(sec-time.Hour), a.WallClock())
		assert.Equal(t, looptest.Epoch.Add(sec), b.WallClock())
	})
}

func TestRandDiffersByHostBootAndSeed(t *testing.T) {
	seen := map[uint64]int{}
	for seed := range uint64(2) {
		inWorld(t, simnet.Config{Seed: seed}, func(_ *testing.T, w *testWorld, _ *sched.Task) {
			a := w.addHost("a")
			b := w.addHost("b")
			seen[a.Rand().Uint64()]++
			seen[b.Rand().Uint64()]++
			a.Restart()
			w.sleep(0)
			seen[a.Rand().Uint64()]++
		})
	}
	assert.Len(t, seen, 6, fmt.Sprint(seen))
}

func TestPausedHostKeepsBoundedDatagramsInItsOwnMemory(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		socket := must(w.addHost("a").ListenPacket(task, ":0"))
		b := w.addHost("b")
		receivedAfter := func(endPause func()) []string {
			b.Pause()
			for range 2000 {
				require.NoError(t, socket.WriteTo(task, nil, "b:1"))
			}
			w.sleep(sec)
			endPause()
			w.sleep(0)
			in := must(b.ListenPacket(task, ":1"))
			defer in.Close() //nolint:errcheck // Closing an open socket does not fail.
			return datagramsWithin(task, sec, in)
		}
		assert.Empty(t, receivedAfter(b.Restart))
		partitionAndResume := func() {
			w.Links().Partition()
			b.Resume()
		}
		assert.Len(t, receivedAfter(partitionAndResume), 1024)
	})
}
