package timeout_test

import (
	"context"
	"net"
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

func TestDoAroundADialReturnsErrExpired(t *testing.T) {
	looptest.SkipOnWasm(t, "sockets")
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { assert.NoError(t, listener.Close()) }()

	// This dialer takes until its deadline, and then fails as package net does, without
	// waiting for the context to end.
	slow := net.Dialer{ControlContext: func(ctx context.Context, _, _ string, _ syscall.RawConn) error {
		deadline, _ := ctx.Deadline()
		time.Sleep(time.Until(deadline))
		return os.ErrDeadlineExceeded
	}}
	dial := func(ctx context.Context) (net.Conn, error) {
		return slow.DialContext(ctx, "tcp", listener.Addr().String())
	}
	looptest.EachEngine(t, func(e *looptest.Env) {
		require.NoError(e, e.Real(func(task *sched.Task) error {
			for range 50 {
				_, err := timeout.Value(task, time.Millisecond, func(task *sched.Task) (net.Conn, error) {
					return sched.Offload(task, dial)
				})
				assert.Equal(e, timeout.ErrExpired, err)
			}
			return nil
		}))
	})
}
