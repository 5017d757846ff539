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
	tests := []struct {
		name     string
		shutdown bool
		wantErr  error
	}{
		{name: "without a shutdown", wantErr: errEditorEnded},
		{name: "after a shutdown", shutdown: true},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				editorIsRunning := func() bool { return looptest.Elapsed(task) < 2500*time.Millisecond }
				c := newClient(e, task, config{editorIsRunning: editorIsRunning})
				c.request("0", "initialize", `{}`)
				if test.shutdown {
					c.request("1", "shutdown", "")
				}
				require.Equal(e, test.wantErr, c.server.wait(task))
				require.Equal(e, 3*time.Second, looptest.Elapsed(task))
				return c.server.job.Close(task)
			})
		})
	}
}

func TestWatchEditorIgnoresAProcessThatItNeverSaw(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		c := newClient(e, task, config{editorIsRunning: func() bool { return false }})
		c.sleep(time.Hour)
		c.request("0", "initialize", `{}`)
		c.expect("0 ok")
		return c.server.job.Close(task)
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
		require.Equal(e, "0 ok", summarize(readMessage(e, bufio.NewReader(stdout))))

		require.NoError(e, editorInput.Close())
		require.NoError(e, editor.Wait())
		require.Equal(e, 1, <-status)
		require.Equal(e, "lsp: the editor's process ended without a shutdown request\n", stderr.String())
	})
}
