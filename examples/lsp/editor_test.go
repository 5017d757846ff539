package main

import (
	"bufio"
	"bytes"
	"io"
	"os/exec"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestWatchEditorEndsTheServerAtTheNextPoll(t *testing.T) {
	for name, want := range map[string]error{"without a shutdown": errEditorEnded, "after a shutdown": nil} {
		t.Run(name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
				editorRuns := func() bool { return looptest.Elapsed(t) < 2500*time.Millisecond }
				c := newClient(e, t, config{editorRuns: editorRuns})
				c.ask("0", "initialize", `{}`)
				if want == nil {
					c.ask("1", "shutdown", "")
				}
				require.Equal(e, want, c.wait(t))
				require.Equal(e, 3*time.Second, looptest.Elapsed(t))
				return c.top.Close(t)
			})
		})
	}
}

func TestWatchEditorIgnoresAProcessThatItNeverSaw(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		c := newClient(e, t, config{editorRuns: func() bool { return false }})
		c.pass(time.Hour)
		c.ask("0", "initialize", `{}`)
		c.expect("0 ok")
		return c.top.Close(t)
	})
}

func TestClientProcessIDEndsTheServerWhileItsInputStaysOpen(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		editor := exec.CommandContext(e.Context(), "cat")
		editorInput, err := editor.StdinPipe()
		require.NoError(e, err)
		require.NoError(e, editor.Start())

		in, stdin := io.Pipe()
		stdout, out := io.Pipe()
		var stderr bytes.Buffer
		status := make(chan int)
		args := []string{"--clientProcessId", strconv.Itoa(editor.Process.Pid)}
		go func() { status <- run(args, in, out, &stderr, sched.WithEngine(e.Engine)) }()
		_, err = io.WriteString(stdin, frames(initializeMessage))
		require.NoError(e, err)
		require.Equal(e, "0 ok", brief(readMessage(e, bufio.NewReader(stdout))))

		require.NoError(e, editorInput.Close())
		require.NoError(e, editor.Wait())
		require.Equal(e, 1, <-status)
		require.Equal(e, "lsp: the editor's process ended without a shutdown request\n", stderr.String())
	})
}
