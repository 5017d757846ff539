package trace_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

// fetchPage is a named function for a traceback to show.
func fetchPage(task *sched.Task, mutex *primitives.Mutex) error { return mutex.Lock(task) }

func TestTracebackFollowsWaitsAcrossTasks(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		var mutex primitives.Mutex
		task.Go(looptest.Hang, sched.Name("bystander"), sched.Daemon())
		outer := task.Go(func(task *sched.Task) error {
			_ = mutex.Lock(task)
			return task.Scope(func(task *sched.Task) error {
				return task.Go(func(task *sched.Task) error {
					task.Go(func(task *sched.Task) error { return fetchPage(task, &mutex) }, sched.Name("leaf"))
					return nil
				}, sched.Name("middle")).Wait(task)
			}, sched.Name("scope"))
		}, sched.Name("outer"), sched.Daemon())

		text := trace.Traceback(outer.Task())
		assert.Regexp(e, `^\S+/outer/scope #4 waits in Handle.Wait at .*, for \S+/middle #5
(    .*TestTraceback.*\n        .*traceback_test.go:\d+\n){2}\S+/middle #5 waits for its children at .*
\S+/leaf #6 waits in Mutex.Lock at .*, held by \S+/outer #3
    \S+trace_test.fetchPage
        \S+traceback_test.go:\d+
    .*\n        .*\n$`, text)
		_ = outer.Close(task)
		assert.Regexp(e, `^\S+/outer #3 has completed\n$`, trace.Traceback(outer.Task()))

		// A traceback shows only 100 tasks: this parent and 99 of its children.
		many := task.Go(func(task *sched.Task) error {
			for range 200 {
				task.Go(looptest.Hang)
			}
			return nil
		}, sched.Daemon())
		assert.Equal(e, 99, strings.Count(trace.Traceback(many.Task()), "waits in Sleep"))
		return nil
	})
}
