// Package unsearchable has correct tests that no search can control.
package unsearchable

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"example.com/user/counter"
)

func TestSocket(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0") // @socket
	require.NoError(t, err)
	assert.NoError(t, listener.Close())
	t.Log("the clock is real:", time.Now().Year() > 2000)
}

func TestSocketInABubble(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		listener, err := net.Listen("tcp", "127.0.0.1:0") // @bubbleSocket
		require.NoError(t, err)
		assert.NoError(t, listener.Close())
	})
}

func TestPipe(t *testing.T) {
	r, w, err := os.Pipe()
	require.NoError(t, err)
	defer r.Close()
	time.AfterFunc(time.Millisecond, func() { w.Close() })
	_, err = r.Read(make([]byte, 1)) // @pipe
	assert.Error(t, err)
}

func TestSignals(*testing.T) {
	c := make(chan os.Signal, 1)
	signal.Notify(c, os.Interrupt) // @signals
	signal.Stop(c)
}

// TestAsAProgram is the program that TestSubprocess starts.
func TestAsAProgram(*testing.T) {
	if os.Getenv("USER_PROGRAM") != "" {
		fmt.Print("the program's output")
		os.Exit(0)
	}
}

func TestSubprocess(t *testing.T) {
	cmd := exec.Command(os.Args[0], "-test.run=^TestAsAProgram$")
	cmd.Env = append(os.Environ(), "USER_PROGRAM=1")
	output, err := cmd.Output() // @subprocess
	require.NoError(t, err)
	assert.Equal(t, "the program's output", string(output))
}

var echo = make(chan int)

func init() {
	go func() {
		for n := range echo {
			echo <- n
		}
	}()
}

func TestGoroutineFromOutside(t *testing.T) {
	echo <- 1 // @outside
	assert.Equal(t, 1, <-echo)
}

func TestNondeterministic(*testing.T) {
	var n atomic.Int32
	counter.Twice(func() {
		// The steps depend on the process, and on an address within it.
		for _, digit := range fmt.Sprintf("%b%p", os.Getpid(), new([64]byte)) {
			for range digit % 4 {
				n.Add(1) // @nondeterministic
			}
		}
	})
}

func TestTooManySteps(*testing.T) {
	var n atomic.Int32
	counter.Twice(func() {
		for range 100_000 {
			n.Add(1) // @manySteps
		}
	})
}

func TestNotReached(t *testing.T) {
	isReady := false
	t.Run("prepares", func(t *testing.T) {
		synctest.Test(t, func(*testing.T) { isReady = true })
	})
	t.Run("bubble", func(t *testing.T) {
		if isReady {
			synctest.Test(t, func(*testing.T) { counter.Correct() }) // @notReached
		}
	})
}

var started = time.Now()

func TestRealClock(t *testing.T) {
	counter.Correct()
	assert.Positive(t, time.Since(started.Round(0))) // @realClock
}
