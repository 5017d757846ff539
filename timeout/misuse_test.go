package timeout_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

func TestMisusePanicsWithItsCause(t *testing.T) {
	for _, tc := range []struct {
		want   string
		misuse func(*looptest.Env, *sched.Task)
	}{
		{"Do with a nil function", func(_ *looptest.Env, task *sched.Task) { _ = timeout.Do(task, sec, nil) }},
		{"Await with a nil handle", func(_ *looptest.Env, task *sched.Task) {
			_, _ = timeout.Await[int](task, sec, nil)
		}},
		{"Tick(0s)", func(_ *looptest.Env, task *sched.Task) { timeout.Tick(task, 0) }},
		{"NewDebouncer(-1ns)", func(_ *looptest.Env, task *sched.Task) { timeout.NewDebouncer(task.Loop(), -1) }},
		{"task of another loop", func(e *looptest.Env, task *sched.Task) {
			_ = timeout.NewDebouncer(e.Loop(), sec).Wait(task)
		}},
	} {
		t.Run(tc.want, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				assert.Contains(e, looptest.PanicText(func() { tc.misuse(e, task) }), tc.want)
				return nil
			})
		})
	}
}
