package trace_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

func TestDiffShowsTheFirstEventThatDiffers(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		// Every run uses the same function, so that its task has the same name.
		var sleep time.Duration
		var scopeName string
		main := func(task *sched.Task) error {
			return errors.Join(task.Sleep(sleep), task.Scope(looptest.ReturnAfter(0, nil), sched.Name(scopeName)))
		}
		run := func(d time.Duration, name string) *trace.Trace {
			sleep = d
			scopeName = name
			return read(e, record(e, main))
		}
		report, same := trace.Diff(run(ms, "a"), run(ms, "b"))
		assert.False(e, same)
		assert.Regexp(e, `(?s)^The traces first differ at step 8\.\n`+
			`  step 4, 0s.*\n`+
			`- step 8, 1ms: a #2 is entered.*\n`+
			`\+ step 8, 1ms: b #2 is entered`, report)
		report, _ = trace.Diff(run(ms, "a"), run(2*ms, "a"))
		assert.Regexp(e, `\+ step 4, 0s: .* waits in Sleep for up to 2ms`, report)

		recording := record(e, editor)
		truncated := recording[:strings.LastIndex(recording, "{")]
		report, _ = trace.Diff(read(e, recording), read(e, truncated))
		assert.Contains(e, report, "+ (the trace ends)")

		moved := strings.ReplaceAll(recording, "workloads_test.go:", "moved.go:1")
		require.NotEqual(e, recording, moved)
		_, same = trace.Diff(read(e, recording), read(e, moved))
		assert.True(e, same, "source lines do not count")
	})
}

func TestDiffIgnoresTheTimesOfTheRealClock(t *testing.T) {
	var traces []*trace.Trace
	for range 2 {
		ring := trace.NewRing(100)
		require.NoError(t, sched.Run(t.Context(), yielding(3), sched.WithObserver(ring.Observe)))
		traces = append(traces, read(t, ringText(t, ring)))
	}
	report, same := trace.Diff(traces[0], traces[1])
	assert.True(t, same, report)
}

func TestDiffIgnoresOnlyThePositionsThatSchedAddsToErrors(t *testing.T) {
	failing := func(t *testing.T, name, errText string) *trace.Trace {
		return read(t, emptyTrace+
			`{"kind":"task","task":1,"about":{"name":"`+name+`"}}`+"\n"+
			`{"kind":"end","task":1,"error":"`+errText+`"}`)
	}
	original := failing(t, "a", `task b (/src/b.go:7): parse.go:1\nx`)
	for _, c := range []struct{ name, task, errText, want string }{
		{"another source line", "a", `task b (/new/b.go:9): parse.go:1\nx`, "the same 1 events"},
		{"another task name", "c", `task b (/src/b.go:7): parse.go:1\nx`, "+ step 1, 0s: c"},
		{"another position in the user's error", "a", `task b (/src/b.go:7): parse.go:2\nx`, "parse.go:2"},
		{"another second line", "a", `task b (/src/b.go:7): parse.go:1\ny`, `parse.go:1\ny`},
	} {
		t.Run(c.name, func(t *testing.T) {
			report, _ := trace.Diff(original, failing(t, c.task, c.errText))
			assert.Contains(t, report, c.want)
		})
	}
}

func TestDiffSaysWhenOneTraceLacksKinds(t *testing.T) {
	some := recordKinds(t, yielding(1), sched.EventStart, sched.EventEnd)
	report, same := trace.Diff(recordKinds(t, yielding(1)), some)
	assert.False(t, same)
	assert.Contains(t, report, "The second trace has no checkpoint, suspend or resume events, "+
		"so the runs may differ only in what was recorded.\n")
	report, _ = trace.Diff(recordKinds(t, yielding(2), sched.EventStart, sched.EventEnd), some)
	assert.NotContains(t, report, "trace has no")
}
