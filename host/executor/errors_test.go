package executor_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/executor"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestCompletionCarriesATypedNilError(t *testing.T) {
	eachSetup(t, func(e *looptest.Env, task *sched.Task, kind executorKind) error {
		port := kind.create(e, executor.Config{}).Attach(task, 1)
		submitToPort(e, task, port, funcJob(func(context.Context) error { return looptest.ErrTypedNil }))
		require.NoError(e, port.Shutdown(task))
		assert.Equal(e, []executor.Completion[int]{{ID: 1, Err: looptest.ErrTypedNil}}, readAll(e, task, port))
		return nil
	})
}

func TestDonePanicIsNotHiddenByTheJobsError(t *testing.T) {
	for _, tc := range []struct {
		text   string
		jobErr error
	}{
		{"context canceled", context.Canceled},
		{"task canceled", &sched.CanceledError{}},
		{"<nil>", looptest.ErrTypedNil},
	} {
		t.Run(tc.text, func(t *testing.T) {
			eachKind(t, func(t *testing.T, kind executorKind) {
				ex := kind.open(t, executor.Config{})
				job := funcJob(func(context.Context) error { return tc.jobErr })
				job.Done = func(executor.Completion[int]) { panic(looptest.ErrBoom) }
				submit(t, ex, job)
				err := waitAndDrain(t, ex)[0].Err
				assert.EqualError(t, err, tc.text+"\npanic: boom")
				assert.ErrorIs(t, err, looptest.ErrBoom)
				assert.NotErrorIs(t, err, context.Canceled)
				assert.NotErrorAs(t, err, new(*sched.CanceledError))
			})
		})
	}
}
