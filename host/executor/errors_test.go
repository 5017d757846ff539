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

func TestTypedNilErrorIsACompletionsError(t *testing.T) {
	everywhere(t, func(e *looptest.Env, t *sched.Task, kind maker) error {
		port := kind.must(e, executor.Config{}).Attach(t, 1)
		trySubmit(e, t, port, doing(func(context.Context) error { return looptest.ErrTypedNil }))
		require.NoError(e, port.Shutdown(t))
		assert.Equal(e, []executor.Completion[int]{{ID: 1, Err: looptest.ErrTypedNil}}, readAll(e, t, port))
		return nil
	})
}

func TestDonePanicIsNotHiddenByTheJobsError(t *testing.T) {
	for text, jobErr := range map[string]error{
		"context canceled": context.Canceled,
		"task canceled":    &sched.CanceledError{},
		"<nil>":            looptest.ErrTypedNil,
	} {
		t.Run(text, func(t *testing.T) {
			eachKind(t, func(t *testing.T, kind maker) {
				ex := kind.open(t, executor.Config{})
				job := doing(func(context.Context) error { return jobErr })
				job.Done = func(executor.Completion[int]) { panic(looptest.ErrBoom) }
				submit(t, ex, job)
				err := finished(t, ex)[0].Err
				assert.EqualError(t, err, text+"\npanic: boom")
				assert.ErrorIs(t, err, looptest.ErrBoom)
				assert.NotErrorIs(t, err, context.Canceled)
				assert.NotErrorAs(t, err, new(*sched.CanceledError))
			})
		})
	}
}
