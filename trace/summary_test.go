package trace_test

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

func TestSummaryAttributesToEachTaskItsOwnTime(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		mock := clock.NewMock()
		runFor := func(d time.Duration) func(*sched.Task) error {
			return func(*sched.Task) error {
				mock.Add(d)
				return nil
			}
		}
		var sleepLine, saveLine string
		hog := func(task *sched.Task) error {
			sleepLine = looptest.Here(1)
			_ = task.Sleep(time.Second)
			mock.Add(30 * ms)
			task.Go(runFor(20*ms), sched.Name("child"))
			mock.Add(40 * ms)
			saveLine = looptest.Here(1)
			_ = task.Checkpoint("Save")
			mock.Add(5 * ms)
			return nil
		}
		recording := record(e, func(task *sched.Task) error {
			task.Go(hog, sched.Name("hog"))
			task.Go(looptest.ReturnAfter(time.Second, nil), sched.Name("victim"))
			return task.Loop().Post(func() {
				task.Go(runFor(2*ms), sched.Name("child"))
				mock.Add(50 * ms)
			})
		}, sched.WithClock(mock))

		words := strings.Join(strings.Fields(summaryOf(e, read(e, recording))), " ")
		assert.Contains(e, words, "running ready waiting tasks switches name "+
			"75ms 0s 1s 1 1 hog "+
			"50ms 0s 0s 1 0 (callbacks) "+
			"22ms 0s 0s 2 0 child")
		assert.Regexp(e, `checkpoint `+
			`70ms until step \d+: hog #2 calls Save at `+regexp.QuoteMeta(saveLine+", since "+sleepLine)+
			` 50ms until step \d+: the loop returns from the callback, since \S+ at \S+ `+
			`20ms .* 5ms .* 2ms `, words)
	})
}

func TestSummaryShowsADeadlock(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		ring := trace.NewRing(100)
		err := e.Simulate(hangHere, sched.WithObserver(ring.Observe))
		require.ErrorIs(e, err, sched.ErrDeadlock)
		assert.Regexp(e, `Failures\n.*the loop finds a deadlock\n.*\n.* #1 waits in Sleep at .*workloads_test.go`,
			summaryOf(e, read(e, ringText(e, ring))))
	})
}

// subsetsOfKinds returns every subset of the kinds that figures are computed from,
// each with a seeded choice of the other kinds.
func subsetsOfKinds() (subsets [][]sched.EventKind) {
	forFigures := []sched.EventKind{
		sched.EventStart, sched.EventEnd, sched.EventCheckpoint, sched.EventSuspend, sched.EventResume,
		sched.EventWake, sched.EventTimer, sched.EventCallback, sched.EventReturn,
	}
	others := []sched.EventKind{
		sched.EventCancel, sched.EventDeliver, sched.EventDetach,
		sched.EventMark, sched.EventDeadlock, sched.EventFail,
	}
	random := rand.New(rand.NewPCG(1, 2))
	for bits := range 1 << len(forFigures) {
		var kinds []sched.EventKind
		for i, kind := range forFigures {
			if bits&(1<<i) != 0 {
				kinds = append(kinds, kind)
			}
		}
		for _, kind := range others {
			if random.IntN(2) == 0 {
				kinds = append(kinds, kind)
			}
		}
		subsets = append(subsets, kinds)
	}
	return subsets
}

// columnGap matches the spaces between two columns of a summary's table.
var columnGap = regexp.MustCompile(`  +`)

// tableOf returns the cells of a summary's table, with its heading if it has one.
func tableOf(summary, title string) (rows [][]string) {
	_, table, _ := strings.Cut(summary, "\n"+title+"\n")
	table, _, _ = strings.Cut(table, "\n\n")
	for row := range strings.Lines(table) {
		rows = append(rows, columnGap.Split(strings.TrimSpace(row), -1))
	}
	return rows
}

// These are the titles of a summary's tables.
const (
	timeTitle  = "Time by task name"
	waitsTitle = "Waits"
	runsTitle  = "Longest runs without a checkpoint"
)

func TestSummaryOfSomeKindsAgreesWithTheFullRecording(t *testing.T) {
	full := summaryOf(t, recordKinds(t, mixedWork))
	require.Contains(t, full, "\n5 tasks: 3 succeeded, 1 failed, 1 canceled, 0 not ended\n\n")
	for _, kinds := range subsetsOfKinds() {
		t.Run(fmt.Sprint(kinds), func(t *testing.T) {
			requireSummaryAgrees(t, full, summaryOf(t, recordKinds(t, mixedWork, kinds...)), kinds)
		})
	}
}

// requireSummaryAgrees checks that summary, of a recording of mixedWork with only some kinds, has
// each figure of the full summary that those kinds can give, and no other figure.
func requireSummaryAgrees(t *testing.T, full, summary string, kinds []sched.EventKind) {
	has := func(needed ...sched.EventKind) bool {
		return !slices.ContainsFunc(needed, func(kind sched.EventKind) bool { return !slices.Contains(kinds, kind) })
	}
	hasRunning := has(sched.EventResume, sched.EventSuspend, sched.EventEnd)
	hasWaiting := has(sched.EventSuspend, sched.EventWake, sched.EventTimer)
	hasReady := hasWaiting && has(sched.EventResume)
	hasTaskCount := has(sched.EventStart) || has(sched.EventEnd)

	wantTotals := `^(5|at least [0-5]) tasks$`
	if has(sched.EventEnd) {
		wantTotals = `^5 tasks: 3 succeeded, 1 failed, 1 canceled, 0 not ended$`
	}
	require.Regexp(t, wantTotals, strings.Split(summary, "\n")[1], summary)
	require.NotContains(t, summary, "Not ended")

	const nameColumn = 5
	fullRows := map[string][]string{}
	for _, row := range tableOf(full, timeTitle) {
		fullRows[row[nameColumn]] = row
	}
	rows := tableOf(summary, timeTitle)
	require.Equal(t, hasRunning || hasWaiting, len(rows) > 0, summary)
	for i, row := range rows {
		isHeading := i == 0
		want := slices.Clone(fullRows[row[nameColumn]])
		for column, known := range []bool{hasRunning, hasReady, hasWaiting, hasTaskCount} {
			if !isHeading && !known {
				want[column] = "unknown"
			}
		}
		require.Equal(t, want, row, summary)
	}

	if hasWaiting {
		require.Equal(t, tableOf(full, waitsTitle), tableOf(summary, waitsTitle), summary)
	} else {
		require.Empty(t, tableOf(summary, waitsTitle), summary)
	}

	require.Equal(t, hasRunning && has(sched.EventCheckpoint), len(tableOf(summary, runsTitle)) > 0, summary)
	if hasRunning && has(sched.EventCheckpoint, sched.EventCallback, sched.EventReturn) {
		for i, row := range tableOf(summary, runsTitle) {
			require.Equal(t, tableOf(full, runsTitle)[i][0], row[0], summary)
		}
	}
	if !hasRunning || !hasWaiting || !has(sched.EventCheckpoint) {
		require.Contains(t, summary, "\nThe trace has no ")
	}
}

func TestSummaryOfStartsAndEndsSaysWhatItLeavesOut(t *testing.T) {
	summary := summaryOf(t, recordKinds(t, looptest.ReturnAfter(ms, nil), sched.EventStart, sched.EventEnd))
	assert.Equal(t, "3 events over 1.009ms\n"+
		"1 tasks: 1 succeeded, 0 failed, 0 canceled, 0 not ended\n"+
		"The trace has no checkpoint, suspend, resume, wake, timer, callback or return events, so it does not show "+
		"running time, ready time, waits, switches, the time in callbacks or runs without a checkpoint.\n", summary)
}

func TestSummaryOfALiveLoopsStartsAndEndsNamesWhatHasNotEnded(t *testing.T) {
	ring := trace.NewRing(100)
	var summary string
	observeWithRunningTime(t, func(task *sched.Task) error {
		task.Go(looptest.Hang, sched.Name("stuck"), sched.Daemon())
		task.Go(looptest.ReturnAfter(0, nil))
		summary = summaryOf(t, read(t, ringText(t, ring)))
		return nil
	}, ring.Observe, []sched.EventKind{sched.EventStart, sched.EventEnd})
	assert.Contains(t, summary, "3 tasks: 1 succeeded, 0 failed, 0 canceled, 2 not ended\n")
	assert.Contains(t, tableOf(summary, "Not ended when the trace does"),
		[]string{"since step 2", "for 7µs", "stuck #2 is live; what it is doing is unknown"})
}

func TestSummaryOfARingSaysThatSomeTimeIsNotCounted(t *testing.T) {
	const note = "that time is not counted"
	twoYielders := func(task *sched.Task) error {
		task.Go(yielding(20))
		return yielding(20)(task)
	}
	assert.Contains(t, summaryOf(t, tailOfKinds(t, twoYielders, 30)), note)
	assert.NotContains(t, summaryOf(t, tailOfKinds(t, yielding(20), 30)), note)
}

// Wherever a full recording is cut, it lacks only the kinds that had not happened by then.
func TestSummaryOfAFullRecordingHasNoNote(t *testing.T) {
	for _, c := range []struct {
		name string
		main func(*sched.Task) error
	}{
		{"editor", editor},
		{"mixed work", mixedWork},
		{"one yield", yielding(1)},
		{"no checkpoint", looptest.ReturnAfter(0, nil)},
	} {
		t.Run(c.name, func(t *testing.T) {
			lines := slices.Collect(strings.Lines(record(&looptest.Env{T: t}, c.main)))
			const linesToFirstResume = 3
			for n := linesToFirstResume; n <= len(lines); n++ {
				summary := summaryOf(t, read(t, strings.Join(lines[:n], "")))
				require.NotRegexp(t, "The trace has no|unknown|at least|not counted", summary)
			}
		})
	}
}
