package errtree_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/host/internal/errtree"
	"github.com/baton/baton/host/internal/hosttest"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestIsAndHasLookPastAnErrorThatPanics(t *testing.T) {
	err := fmt.Errorf("outer: %w", errors.Join(hosttest.ErrTypedNil, &sched.PanicError{Value: looptest.ErrBoom}))
	assert.True(t, errtree.Is(err, looptest.ErrBoom))
	assert.True(t, errtree.Is(err, hosttest.ErrTypedNil))
	assert.False(t, errtree.Is(err, looptest.ErrOther))
	assert.True(t, errtree.Has[*sched.PanicError](err))
	assert.False(t, errtree.Has[*sched.ChildError](err))
}

func TestJoinFailureHidesOnlyTheEarlierCancellation(t *testing.T) {
	err := errtree.JoinFailure(&sched.CanceledError{Cause: looptest.ErrOther}, looptest.ErrBoom)
	assert.EqualError(t, err, "task canceled: other\nboom")
	assert.ErrorIs(t, err, looptest.ErrOther)
	assert.ErrorIs(t, err, looptest.ErrBoom)
	assert.NotErrorIs(t, err, context.Canceled)
	assert.NotErrorAs(t, err, new(*sched.CanceledError))

	assert.ErrorIs(t, errtree.JoinFailure(looptest.ErrOther, context.Canceled), context.Canceled)
	assert.EqualError(t, errtree.JoinFailure(nil, looptest.ErrBoom), "boom")
}
