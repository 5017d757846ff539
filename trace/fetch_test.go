package trace_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

func TestFetchExplainsAnIdleFullOrClosedLoop(t *testing.T) {
	loop := sched.NewLoop(sched.WithMaxPosts(1))
	// An offloaded function is busy, but must not be blamed for the stall.
	entered, release := make(chan struct{}), make(chan struct{})
	loop.Go(func(task *sched.Task) error {
		_, err := sched.Offload(task, func(context.Context) (int, error) {
			blockUntilReleased(entered, release)
			return 0, nil
		})
		return err
	})
	<-entered

	// The first call times out, and its post stays in the inbox, which is then full for the second.
	ctx, cancel := context.WithTimeout(t.Context(), ms)
	defer cancel()
	for _, want := range []error{context.DeadlineExceeded, sched.ErrLimit} {
		_, err := trace.Fetch(ctx, loop)
		assert.ErrorIs(t, err, want)
		assert.ErrorContains(t, err, "nothing is driving the loop")
	}

	close(release)
	require.NoError(t, loop.Close())
	_, err := trace.Fetch(t.Context(), loop)
	assert.ErrorIs(t, err, sched.ErrClosed)
}
