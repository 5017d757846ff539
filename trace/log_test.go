package trace_test

import (
	"errors"
	"log/slog"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

// levelEverything is the lowest level that Log uses.
const levelEverything = slog.LevelDebug - 4

func TestLogGivesEachKindOfEventItsLevel(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		editorLog := func(level slog.Level) string {
			var text strings.Builder
			logger := slog.New(slog.NewTextHandler(&text, &slog.HandlerOptions{Level: level}))
			require.NoError(e, e.Simulate(editor, sched.WithObserver(trace.Log(logger))))
			return text.String()
		}
		warnings := editorLog(slog.LevelWarn)
		assert.Equal(e, 2, strings.Count(warnings, "\n"))
		assert.Contains(e, warnings, `time=2000-01-01T00:00:00.155Z level=WARN msg="baton: end" `+
			`task=trace_test.editor/plugins/lint id=5 outcome=failed error="timeout: expired" labels.file=main.go`)

		assert.Equal(e, 4, strings.Count(editorLog(slog.LevelInfo), "baton: mark"))

		debug := editorLog(slog.LevelDebug)
		assert.Contains(e, debug, `msg="baton: cancel" task=trace_test.editor/plugins/autosave id=4 op=Sleep by=5`)
		assert.NotContains(e, debug, "baton: resume")

		events := read(e, record(e, editor)).Len()
		assert.Equal(e, events, strings.Count(editorLog(levelEverything), "\n"))
	})
}

func TestLogEscapesHostileText(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var text strings.Builder
		logger := slog.New(slog.NewJSONHandler(&text, &slog.HandlerOptions{Level: levelEverything}))
		require.NoError(e, e.Simulate(func(task *sched.Task) error {
			task.Mark(hostile)
			failing := looptest.ReturnAfter(0, errors.New(hostile))
			_ = task.Scope(failing, sched.Name(hostile), sched.Label(hostile, hostile))
			return task.Checkpoint(hostile)
		}, sched.WithObserver(trace.Log(logger))))
		requirePlain(e, text.String())
	})
}
