package failures_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/internal/failures"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestJoinHidesOnlyTheEarlierCancellation(t *testing.T) {
	err := failures.Join(&sched.CanceledError{Cause: looptest.ErrOther}, looptest.ErrBoom)
	assert.EqualError(t, err, "task canceled: other\nboom")
	assert.ErrorIs(t, err, looptest.ErrOther)
	assert.ErrorIs(t, err, looptest.ErrBoom)
	assert.NotErrorIs(t, err, context.Canceled)
	assert.NotErrorAs(t, err, new(*sched.CanceledError))

	assert.ErrorIs(t, failures.Join(looptest.ErrOther, context.Canceled), context.Canceled)
	assert.EqualError(t, failures.Join(nil, looptest.ErrBoom), "boom")
}
