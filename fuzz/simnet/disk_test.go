package simnet_test

import (
	"errors"
	"maps"
	"os"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// afterCrash requires that the files f and g, joined by "|", can be exactly these after a crash.
func afterCrash(t *testing.T, work func(t *sched.Task, b *box), want ...string) {
	t.Helper()
	looptest.EachEngine(t, func(e *looptest.Env) {
		found := map[string]bool{}
		report := fuzz.Search(func(t *sched.Task, _ *fuzz.Sim) error {
			l := newLab(e, t, steady)
			b := l.box("a")
			work(t, b)
			b.Restart()
			require.NoError(e, errors.Join(b.SetDrive(steady.Drive), t.Sleep(ms)))
			found[strings.ReplaceAll(contentOf(t, b, "f")+"|"+contentOf(t, b, "g"), missing, "-")] = true
			return nil
		}, fuzz.Runs(500), fuzz.Engine(e.Engine))
		require.Nil(e, report.Failure)
		assert.ElementsMatch(e, want, slices.Collect(maps.Keys(found)))
	})
}

func check(errs ...error) { must(0, errors.Join(errs...)) }

func durable(t *sched.Task, disk simnet.Disk, name, content string) simnet.File {
	f := create(t, disk, name, content)
	check(f.Sync(t), disk.SyncDir(t))
	return f
}

func TestACrashKeepsWhatWasSynced(t *testing.T) {
	afterCrash(t, func(t *sched.Task, b *box) { durable(t, b, "f", "abc") }, "abc|-")
	afterCrash(t, func(t *sched.Task, b *box) {
		durable(t, b, "f", "")
		send(must(b.OpenFile(t, "f", os.O_WRONLY|os.O_SYNC)), "abc")
	}, "abc|-")
}

func TestACrashKeepsLosesOrTearsAWrite(t *testing.T) {
	afterCrash(t, func(t *sched.Task, b *box) { send(durable(t, b, "f", "."), "abc") },
		".abc|-", ".|-", ".a|-", ".ab|-", ".\x00bc|-", ".\x00\x00c|-")
}

func TestACrashMayKeepALaterWriteWithoutAnEarlier(t *testing.T) {
	afterCrash(t, func(t *sched.Task, b *box) {
		f := durable(t, b, "f", "..")
		must(f.WriteAt([]byte("a"), 0))
		must(f.WriteAt([]byte("b"), 1))
	}, "..|-", "a.|-", ".b|-", "ab|-")
}

func TestSyncingAFileDoesNotSyncItsName(t *testing.T) {
	afterCrash(t, func(t *sched.Task, b *box) { check(create(t, b, "f", "abc").Sync(t)) }, "abc|-", "-|-")
}

func TestSyncingANameDoesNotSyncItsFile(t *testing.T) {
	afterCrash(t, func(t *sched.Task, b *box) { create(t, b, "f", "a"); check(b.SyncDir(t)) }, "a|-", "|-")
}

func TestARenameIsAllOrNothingAndNamesChangeInOrder(t *testing.T) {
	afterCrash(t, func(t *sched.Task, b *box) {
		durable(t, b, "f", "old")
		check(create(t, b, "g", "new").Sync(t), b.Rename(t, "g", "f"), b.Remove(t, "f"))
	}, "old|-", "old|new", "new|-", "-|-")
}

func TestASyncDoesNotCoverAWriteThatCameDuringIt(t *testing.T) {
	afterCrash(t, func(t *sched.Task, b *box) {
		f := durable(t, b, "f", "")
		send(f, "a")
		t.Go(func(t *sched.Task) error { check(t.Sleep(ms)); send(f, "b"); return nil })
		check(f.Sync(t))
	}, "a|-", "ab|-")
}

func TestWhatAFailedSyncCoveredIsNotSavedByTheNext(t *testing.T) {
	afterCrash(t, func(t *sched.Task, b *box) {
		f := durable(t, b, "f", "")
		send(f, "a")
		check(b.SetDrive(simnet.Drive{Errors: 1}))
		failed := f.Sync(t)
		check(b.SetDrive(steady.Drive))
		send(f, "b")
		check(f.Sync(t), create(t, b, "g", contentOf(t, b, "f")+" "+failed.Error()).Sync(t), b.SyncDir(t))
	}, "\x00b|ab sync f: "+syscall.EIO.Error())
}

func TestADiskTakesItsTime(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		durable(t, l.box("a"), "f", "x")
		assert.Equal(l, 2*10*ms+2*10*ms/100, looptest.Elapsed(t))
	})
}

func TestAFullDiskTakesWhatFitsUntilRoomIsMade(t *testing.T) {
	inLab(t, simnet.Config{Drive: simnet.Drive{Capacity: 10}}, func(l *lab, t *sched.Task) {
		b := l.box("a")
		old, f := create(t, b, "old", "123456"), create(t, b, "f", "")
		n, err := f.Write([]byte("abcdef"))
		assert.Equal(l, 4, n)
		assert.ErrorIs(l, err, syscall.ENOSPC)
		assert.ErrorIs(l, f.Truncate(t, 5), syscall.ENOSPC)
		assert.ErrorIs(l, errorOf(f.WriteAt([]byte("x"), 1<<62)), syscall.ENOSPC)
		must(f.WriteAt([]byte("A"), 0))
		require.NoError(l, b.Remove(t, "old"))
		assert.ErrorIs(l, writeError(f), syscall.ENOSPC, "it is still open")
		require.NoError(l, old.Close())
		send(f, "efghij")
		assert.Equal(l, "Abcdefghij", contentOf(t, b, "f"))
	})
}

func TestDiskErrorsStrikeEveryCallAndAWriteSaysHowFarItGot(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		b := l.box("a")
		f := create(t, b, "f", "")
		require.NoError(l, b.SetDrive(simnet.Drive{Errors: 1}))
		n, err := f.Write([]byte("0123456789"))
		for _, err := range []error{
			err, readError(f), f.Sync(t), f.Truncate(t, 0), b.SyncDir(t), b.Rename(t, "f", "g"), b.Remove(t, "f"),
			errorOf(b.List(t)), errorOf(b.OpenFile(t, "g", os.O_CREATE)),
		} {
			assert.ErrorIs(l, err, syscall.EIO)
		}
		require.NoError(l, b.SetDrive(simnet.Drive{}))
		assert.Equal(l, "0123456789"[:n], contentOf(t, b, "f"))
		assert.Equal(l, []string{"f"}, must(b.List(t)))
	})
}

func TestADiskThatIsNeverSyncedHoldsBoundedMemory(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		live := func() int64 {
			var stats runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&stats)
			return int64(stats.HeapAlloc)
		}
		b, before, block := l.box("a"), live(), strings.Repeat("x", 4<<10)
		kept := create(t, b, "kept", "")
		for range 10_000 {
			check(create(t, b, "f", block).Close(), b.Remove(t, "f"), errorOf(kept.WriteAt([]byte(block), 0)))
		}
		assert.Less(l, live()-before, int64(8<<20))
		assert.Equal(l, block, contentOf(t, b, "kept"))
	})
}

func TestTimePassesInTheDefaultOrderWithNoLeastLatency(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.Nil(e, fuzz.Search(func(t *sched.Task, s *fuzz.Sim) error {
			err := newLab(e, t, simnet.Config{Drive: simnet.Drive{MaxLatency: 10 * ms}}).box("a").SyncDir(t)
			assert.Equal(s, 5*ms, looptest.Elapsed(t))
			return err
		}, fuzz.Using(fuzz.Exhaustive(0)), fuzz.Engine(e.Engine)).Failure)
	})
}
