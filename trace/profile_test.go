package trace_test

import (
	"context"
	"fmt"
	"runtime/pprof"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

// ownLabels returns the calling goroutine's profile labels.
func ownLabels() string {
	var profile strings.Builder
	_ = pprof.Lookup("goroutine").WriteTo(&profile, 1)
	for group := range strings.SplitSeq(profile.String(), "\n\n") {
		if _, rest, ok := strings.Cut(group, "# labels: "); ok && strings.Contains(group, "trace_test.ownLabels") {
			return rest[:strings.IndexByte(rest, '\n')]
		}
	}
	return "none"
}

func TestProfileLabelsFollowTasksAndScopes(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		noteLabels := func() { e.Note("%s", ownLabels()) }
		parse := func(task *sched.Task) error {
			_, err := sched.Offload(task, func(context.Context) (int, error) { return 0, nil })
			noteLabels()
			return err
		}
		job := func(task *sched.Task) error {
			_ = task.Scope(parse, sched.Name("parse"))
			task.Go(looptest.ReturnAfter(0, nil))
			noteLabels()
			return nil
		}
		main := func(task *sched.Task) error {
			for i := range 2 { // The second job reuses the goroutine of the first.
				handle := task.Go(job, sched.Name(fmt.Sprint("job", i)), sched.Label(fmt.Sprint("k", i), "v"))
				if err := handle.Wait(task); err != nil {
					return err
				}
			}
			return task.Loop().Post(noteLabels)
		}
		ctx := pprof.WithLabels(e.Context(), pprof.Labels("host", "h"))
		require.NoError(e, sched.Run(ctx, main, sched.WithEngine(e.Engine), sched.WithObserver(trace.ProfileLabels)))
		e.RequireNotes(
			`{"host":"h", "k0":"v", "scope":"parse", "task":"job0"}`,
			`{"host":"h", "k0":"v", "task":"job0"}`,
			`{"host":"h", "k1":"v", "scope":"parse", "task":"job1"}`,
			`{"host":"h", "k1":"v", "task":"job1"}`,
			"none")
	})
}
