package primitives_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func TestMisusePanicsWithItsCauseAndChangesNothing(t *testing.T) {
	type fixture struct {
		task   *sched.Task
		future primitives.Future[int]
		mutex  primitives.Mutex
		sem    *primitives.Semaphore
	}
	for _, tc := range []struct {
		name   string
		misuse func(*fixture)
		want   string
	}{
		{"negative capacity", func(*fixture) { primitives.NewQueue[int](-1) }, "NewQueue(-1)"},
		{"negative size", func(*fixture) { primitives.NewSemaphore(-1) }, "NewSemaphore(-1)"},
		{"too many permits", func(f *fixture) { f.sem.TryAcquireN(3) }, "TryAcquireN(3)"},
		{"extra release", func(f *fixture) { f.sem.Release() }, "Release of 1 with 0 held"},
		{"extra unlock", func(f *fixture) { f.mutex.Unlock() }, "Unlock of an unlocked mutex"},
		{"Mutex.With nil", func(f *fixture) { _ = f.mutex.With(f.task, nil) }, "Mutex.With with a nil function"},
		{"Semaphore.With nil", func(f *fixture) { _ = f.sem.With(f.task, nil) }, "Semaphore.With with a nil"},
		{"Reject nil", func(f *fixture) { f.future.Reject(nil) }, "Reject with a nil error"},
		{"negative count", func(*fixture) { new(primitives.Event).Notify(-1) }, "Notify(-1)"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				f := &fixture{task: task, sem: primitives.NewSemaphore(2)}
				assert.Contains(e, looptest.PanicText(func() { tc.misuse(f) }), tc.want)
				assert.True(e, f.sem.TryAcquireN(2))
				assert.False(e, f.sem.TryAcquire())
				assert.True(e, f.mutex.TryLock())
				assert.True(e, f.future.Resolve(1))
				return nil
			})
		})
	}
}
