package simnet_test

import (
	"errors"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestRealExplainsWhyItCannotBeUsed(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		listFiles := func(dir string) func(*sched.Task) error {
			return func(task *sched.Task) error {
				m, err := simnet.Real(task, dir)
				if err != nil {
					return err
				}
				return errorOf(m.List(task))
			}
		}
		file := filepath.Join(e.TempDir(), "file")
		require.NoError(e, os.WriteFile(file, nil, 0o666))
		assert.ErrorContains(e, e.Simulate(listFiles("")), "Real in virtual time")
		assert.ErrorContains(e, e.Real(listFiles("")), "has no disk")
		assert.ErrorContains(e, e.Real(listFiles(file)), "directory cannot be used")
		assert.NoError(e, e.Real(listFiles(filepath.Join(e.TempDir(), "new", "directory"))))
	})
}

func TestRealMachineIsClosedWhenItsTaskEnds(t *testing.T) {
	looptest.SkipOnWasm(t, "real sockets, and its fake ones can be closed twice")
	looptest.EachEngine(t, func(e *looptest.Env) {
		require.NoError(e, e.Real(func(task *sched.Task) error {
			var m simnet.Machine
			var socket simnet.PacketConn
			require.NoError(e, task.Scope(func(task *sched.Task) error {
				m = must(simnet.Real(task, e.TempDir()))
				socket = must(m.ListenPacket(task, "127.0.0.1:0"))
				return nil
			}))
			assert.ErrorIs(e, socket.Close(), net.ErrClosed)
			assert.ErrorContains(e, errorOf(m.List(task)), "has ended")
			return nil
		}))
	})
}

func TestRealDeadlineIsOnTheLoopsClock(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		require.NoError(e, e.Real(func(task *sched.Task) error {
			m := must(simnet.Real(task, ""))
			a, b := connect(task, m, m, "127.0.0.1:0")
			writeString(b, "x")
			return errors.Join(a.SetDeadline(task.Now().Add(time.Hour)), readByte(a))
		}, sched.WithClock(clock.NewMock())))
	})
}
