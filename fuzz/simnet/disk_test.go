package simnet_test

import (
	"maps"
	"os"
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

// assertCrashOutcomes searches the states in which a crash after work can leave the files f and g,
// and asserts that they are exactly those in want. A state is the contents of the two files, joined
// by "|", with "-" for a file that does not exist.
func assertCrashOutcomes(t *testing.T, work func(task *sched.Task, h *testHost), want ...string) {
	t.Helper()
	looptest.EachEngine(t, func(e *looptest.Env) {
		found := map[string]bool{}
		report := fuzz.Search(func(task *sched.Task, _ *fuzz.Sim) error {
			h := newTestWorld(e, task, fixedLatency).addHost("a")
			work(task, h)
			h.Restart()
			require.NoError(e, h.SetDrive(fixedLatency.Drive))
			require.NoError(e, task.Sleep(ms))
			state := contentOf(task, h, "f") + "|" + contentOf(task, h, "g")
			found[strings.ReplaceAll(state, missing, "-")] = true
			return nil
		}, fuzz.Runs(500), fuzz.Engine(e.Engine))
		require.Nil(e, report.Failure)
		assert.ElementsMatch(e, want, slices.Collect(maps.Keys(found)))
	})
}

// createSynced is like create, but syncs both the content and the name.
func createSynced(task *sched.Task, disk simnet.Disk, name, content string) simnet.File {
	f := create(task, disk, name, content)
	mustSucceed(f.Sync(task), disk.SyncDir(task))
	return f
}

func TestCrashKeepsWhatWasSynced(t *testing.T) {
	assertCrashOutcomes(t, func(task *sched.Task, h *testHost) { createSynced(task, h, "f", "abc") }, "abc|-")
	assertCrashOutcomes(t, func(task *sched.Task, h *testHost) {
		createSynced(task, h, "f", "")
		writeString(must(h.OpenFile(task, "f", os.O_WRONLY|os.O_SYNC)), "abc")
	}, "abc|-")
}

func TestCrashKeepsLosesOrTearsAnUnsyncedWrite(t *testing.T) {
	assertCrashOutcomes(t, func(task *sched.Task, h *testHost) {
		writeString(createSynced(task, h, "f", "."), "abc")
	}, ".abc|-", ".|-", ".a|-", ".ab|-", ".\x00bc|-", ".\x00\x00c|-")
}

func TestCrashMayKeepALaterWriteAndLoseAnEarlierOne(t *testing.T) {
	assertCrashOutcomes(t, func(task *sched.Task, h *testHost) {
		f := createSynced(task, h, "f", "..")
		must(f.WriteAt([]byte("a"), 0))
		must(f.WriteAt([]byte("b"), 1))
	}, "..|-", "a.|-", ".b|-", "ab|-")
}

func TestSyncDoesNotSyncTheFilesName(t *testing.T) {
	assertCrashOutcomes(t, func(task *sched.Task, h *testHost) {
		mustSucceed(create(task, h, "f", "abc").Sync(task))
	}, "abc|-", "-|-")
}

func TestSyncDirDoesNotSyncContent(t *testing.T) {
	assertCrashOutcomes(t, func(task *sched.Task, h *testHost) {
		create(task, h, "f", "a")
		mustSucceed(h.SyncDir(task))
	}, "a|-", "|-")
}

func TestRenameIsAtomicAndNamesBecomeDurableInOrder(t *testing.T) {
	assertCrashOutcomes(t, func(task *sched.Task, h *testHost) {
		createSynced(task, h, "f", "old")
		mustSucceed(create(task, h, "g", "new").Sync(task))
		mustSucceed(h.Rename(task, "g", "f"))
		mustSucceed(h.Remove(task, "f"))
	}, "old|-", "old|new", "new|-", "-|-")
}

func TestSyncDoesNotCoverAWriteMadeDuringIt(t *testing.T) {
	assertCrashOutcomes(t, func(task *sched.Task, h *testHost) {
		f := createSynced(task, h, "f", "")
		writeString(f, "a")
		task.Go(func(task *sched.Task) error {
			mustSucceed(task.Sleep(ms))
			writeString(f, "b")
			return nil
		})
		mustSucceed(f.Sync(task))
	}, "a|-", "ab|-")
}

func TestSyncDoesNotSaveWhatAFailedSyncCovered(t *testing.T) {
	assertCrashOutcomes(t, func(task *sched.Task, h *testHost) {
		f := createSynced(task, h, "f", "")
		writeString(f, "a")
		mustSucceed(h.SetDrive(simnet.Drive{Errors: 1}))
		syncErr := f.Sync(task)
		mustSucceed(h.SetDrive(fixedLatency.Drive))
		writeString(f, "b")
		mustSucceed(f.Sync(task))
		// The file g records what the program saw before the crash.
		createSynced(task, h, "g", contentOf(task, h, "f")+" "+syncErr.Error())
	}, "\x00b|ab sync f: "+syscall.EIO.Error())
}

func TestDiskCallsTakeTheirLatency(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		createSynced(task, w.addHost("a"), "f", "x")
		const syncLatency = 10 * ms // Opening and writing each take a hundredth of this.
		assert.Equal(t, 2*syncLatency+2*syncLatency/100, looptest.Elapsed(task))
	})
}

func TestDiskWritesOnlyWhatFitsUntilSpaceIsFreed(t *testing.T) {
	inWorld(t, simnet.Config{Drive: simnet.Drive{Capacity: 10}}, func(t *testing.T, w *testWorld, task *sched.Task) {
		h := w.addHost("a")
		old := create(task, h, "old", "123456")
		f := create(task, h, "f", "")
		n, err := f.Write([]byte("abcdef"))
		assert.Equal(t, 4, n)
		assert.ErrorIs(t, err, syscall.ENOSPC)
		assert.ErrorIs(t, f.Truncate(task, 5), syscall.ENOSPC)
		assert.ErrorIs(t, errorOf(f.WriteAt([]byte("x"), 1<<62)), syscall.ENOSPC)
		must(f.WriteAt([]byte("A"), 0))
		require.NoError(t, h.Remove(task, "old"))
		assert.ErrorIs(t, writeByte(f), syscall.ENOSPC, "it is still open")
		require.NoError(t, old.Close())
		writeString(f, "efghij")
		assert.Equal(t, "Abcdefghij", contentOf(task, h, "f"))
	})
}

func TestDiskErrorsAffectEveryCallAndAWriteReturnsItsCount(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		h := w.addHost("a")
		f := create(task, h, "f", "")
		require.NoError(t, h.SetDrive(simnet.Drive{Errors: 1}))
		n, err := f.Write([]byte("0123456789"))
		for _, err := range []error{
			err, readByte(f), f.Sync(task), f.Truncate(task, 0),
			h.SyncDir(task), h.Rename(task, "f", "g"), h.Remove(task, "f"),
			errorOf(h.List(task)), errorOf(h.OpenFile(task, "g", os.O_CREATE)),
		} {
			assert.ErrorIs(t, err, syscall.EIO)
		}
		require.NoError(t, h.SetDrive(simnet.Drive{}))
		assert.Equal(t, "0123456789"[:n], contentOf(task, h, "f"))
		assert.Equal(t, []string{"f"}, must(h.List(task)))
	})
}

func TestDiskUsesBoundedMemoryWithoutSyncs(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		h := w.addHost("a")
		before := looptest.LiveHeap()
		block := strings.Repeat("x", 4<<10)
		kept := create(task, h, "kept", "")
		for range 10_000 {
			mustSucceed(create(task, h, "f", block).Close())
			mustSucceed(h.Remove(task, "f"))
			must(kept.WriteAt([]byte(block), 0))
		}
		assert.Less(t, looptest.LiveHeap()-before, int64(8<<20))
		assert.Equal(t, block, contentOf(task, h, "kept"))
	})
}

func TestDiskLatencyIsMidRangeInTheDefaultOrder(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		report := fuzz.Search(func(task *sched.Task, s *fuzz.Sim) error {
			w := newTestWorld(e, task, simnet.Config{Drive: simnet.Drive{MaxLatency: 10 * ms}})
			err := w.addHost("a").SyncDir(task)
			assert.Equal(s, 5*ms, looptest.Elapsed(task))
			return err
		}, fuzz.Using(fuzz.Exhaustive(0)), fuzz.Engine(e.Engine))
		assert.Nil(e, report.Failure)
	})
}
