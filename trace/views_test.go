package trace_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

func TestViewsEscapeHostileText(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var liveViews string
		text := record(e, func(task *sched.Task) error {
			child := task.Go(func(task *sched.Task) error {
				task.Mark(hostile)
				task.Defer(looptest.ReturnAfter(ms, errors.New(hostile)))
				_ = task.Checkpoint(hostile)
				_, err := task.Park(sched.Forever)
				return err
			}, sched.Name(hostile), sched.Label(hostile, hostile))
			liveViews = trace.Dump(task).String()
			child.Cancel(errors.New(hostile))
			liveViews += trace.Dump(task).String() + trace.Traceback(child.Task())
			_ = child.Wait(task)
			return nil
		})
		assert.Equal(e, hostile, linesOf(e, text, "start")[1].About.Name, "nothing is lost")
		views := viewsOf(e, read(e, text))
		for _, view := range append(views.all(), text, liveViews) {
			assert.Contains(e, view, "onerror")
			requirePlain(e, view)
		}
		page := htmlOf(e, read(e, text), hostile)
		requirePlain(e, page)
		assert.NotContains(e, page, "<img")
		assert.Equal(e, 2, strings.Count(page, "</script>"))
	})
}

func TestViewsReturnTheWritersError(t *testing.T) {
	tr := read(t, version1(t))
	assert.ErrorIs(t, tr.WriteSummary(failingWriter), looptest.ErrBoom)
	assert.ErrorIs(t, tr.WriteHTML(failingWriter, ""), looptest.ErrBoom)
	assert.ErrorIs(t, tr.WriteChrome(failingWriter, trace.TimeAxis), looptest.ErrBoom)
}
