package errtree_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestIsAndHasLookPastAnErrorThatPanics(t *testing.T) {
	err := fmt.Errorf("outer: %w", errors.Join(looptest.ErrTypedNil, &sched.PanicError{Value: looptest.ErrBoom}))
	assert.True(t, errtree.Is(err, looptest.ErrBoom))
	assert.True(t, errtree.Is(err, looptest.ErrTypedNil))
	assert.False(t, errtree.Is(err, looptest.ErrOther))
	assert.True(t, errtree.Has[*sched.PanicError](err))
	assert.False(t, errtree.Has[*sched.ChildError](err))
}
