package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sourcegraph/jsonrpc2"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

const (
	initializeMessage = `"id": 0, "method": "initialize", "params": {}`
	shutdownMessage   = `"id": 9, "method": "shutdown"`
	exitMessage       = `"method": "exit"`
)

// frames turns the fields of each message into what a client would send.
func frames(messages ...string) string {
	var all strings.Builder
	for _, fields := range messages {
		body := `{"jsonrpc": "2.0", ` + fields + `}`
		fmt.Fprintf(&all, "Content-Length: %d\r\n\r\n%s", len(body), body)
	}
	return all.String()
}

func readMessage(tb require.TestingT, r *bufio.Reader) (m outgoing) {
	var result json.RawMessage
	m.Result = &result
	require.NoError(tb, jsonrpc2.VSCodeObjectCodec{}.ReadObject(r, &m))
	return m
}

func TestStatusAndReplies(t *testing.T) {
	for name, test := range map[string]struct {
		args          []string
		stdin, stderr string
		status        int
		replies       []string
	}{
		"exit after shutdown":         {stdin: frames(initializeMessage, shutdownMessage, exitMessage), replies: []string{"0 ok", "9 ok"}},
		"end of input after shutdown": {stdin: frames(initializeMessage, shutdownMessage), replies: []string{"0 ok", "9 ok"}},
		"exit alone": {
			stdin:  frames(initializeMessage, exitMessage, shutdownMessage),
			status: 1, stderr: "without a shutdown", replies: []string{"0 ok"},
		},
		"end of input alone": {stdin: frames(initializeMessage), status: 1, stderr: "without a shutdown", replies: []string{"0 ok"}},
		"no input":           {status: 1, stderr: "without a shutdown"},
		"ids come back as they went": {
			stdin:  frames(`"id": -1, "method": "a"`, `"id": "", "method": "a"`, `"id": "7", "method": "a"`, `"id": 7, "method": "a"`),
			status: 1, stderr: "without a shutdown", replies: []string{`-1 -32002`, `"" -32002`, `"7" -32002`, `7 -32002`},
		},
		"a stray reply is ignored": {stdin: frames(initializeMessage, `"id": 4, "result": 1`, shutdownMessage), replies: []string{"0 ok", "9 ok"}},
		"bad JSON": {
			stdin:  frames(initializeMessage, `oops`),
			status: 1, stderr: "reading a message: invalid character", replies: []string{"0 ok"},
		},
		"a header in lower case": {
			stdin:   "content-type: application/vscode-jsonrpc; charset=utf-8\r\n" + strings.ToLower(frames(initializeMessage, shutdownMessage)),
			replies: []string{"0 ok", "9 ok"},
		},
		"the flag that clients pass": {args: []string{"--stdio"}, stdin: frames(initializeMessage, shutdownMessage), replies: []string{"0 ok", "9 ok"}},
		"a client process ID": {
			args:  []string{"--stdio", fmt.Sprint("--clientProcessId=", os.Getpid())},
			stdin: frames(initializeMessage, shutdownMessage), replies: []string{"0 ok", "9 ok"},
		},
		"a client process ID as two arguments": {
			args:  []string{"--clientProcessId", fmt.Sprint(os.Getpid()), "--stdio"},
			stdin: frames(initializeMessage, shutdownMessage), replies: []string{"0 ok", "9 ok"},
		},
		"a client process ID that names no process": {
			args:  []string{"--clientProcessId=2147483647"},
			stdin: frames(initializeMessage, shutdownMessage), replies: []string{"0 ok", "9 ok"},
		},
		"a negative client process ID": {args: []string{"--clientProcessId=-1"}, status: 2, stderr: "not a process ID"},
		"a pipe":                       {args: []string{"--pipe=editor.sock"}, status: 2, stderr: "the only transport is --stdio"},
		"a socket":                     {args: []string{"--socket", "5007"}, status: 2, stderr: "the only transport is --stdio"},
		"a port":                       {args: []string{"--port=5007"}, status: 2, stderr: "the only transport is --stdio"},
		"node IPC":                     {args: []string{"--node-ipc"}, status: 2, stderr: "the only transport is --stdio"},
		"a header with no body": {
			stdin:  frames(initializeMessage, shutdownMessage) + "Content-Length: 2\r\n\r\n",
			status: 1, stderr: "unexpected EOF", replies: []string{"0 ok", "9 ok"},
		},
		"a message cut short":  {stdin: frames(initializeMessage)[:40], status: 1, stderr: "unexpected EOF"},
		"no length":            {stdin: "Hello: 1\r\n\r\n{}", status: 1, stderr: "Content-Length"},
		"help":                 {args: []string{"-h"}, stderr: "-debounce"},
		"an unknown flag":      {args: []string{"-verbose"}, status: 2, stderr: "not defined: -verbose"},
		"a flag with no value": {args: []string{"-port"}, status: 2, stderr: "-port"},
		"an argument":          {args: []string{"a.go"}, status: 2, stderr: "unexpected argument a.go"},
		"a negative debounce":  {args: []string{"-debounce=-1s"}, status: 2, stderr: "must not be negative"},
	} {
		t.Run(name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				var stdout, stderr bytes.Buffer
				status := run(test.args, io.NopCloser(strings.NewReader(test.stdin)), &stdout, &stderr, sched.WithEngine(e.Engine))
				require.Equal(e, test.status, status, stderr.String())
				require.Contains(e, stderr.String(), test.stderr)
				require.Equal(e, test.stderr == "", stderr.Len() == 0, stderr.String())

				var replies []string
				for r := bufio.NewReader(&stdout); r.Buffered()+stdout.Len() > 0; {
					replies = append(replies, brief(readMessage(e, r)))
				}
				require.ElementsMatch(e, test.replies, replies)
			})
		})
	}
}

// A json.Decoder misses the newline when the value ends where its buffer does.
func TestABodyMayEndInANewline(t *testing.T) {
	var stdin, stderr bytes.Buffer
	for padding := range 600 {
		body := `{"jsonrpc": "2.0", "method": "` + strings.Repeat("a", padding) + "\"}\n"
		fmt.Fprintf(&stdin, "Content-Length: %d\r\n\r\n%s", len(body), body)
	}
	stdin.WriteString(frames(initializeMessage, shutdownMessage))
	require.Zero(t, run(nil, io.NopCloser(&stdin), io.Discard, &stderr), &stderr)
}

func TestAClosedStdoutGivesStatus1(t *testing.T) {
	program := filepath.Join(t.TempDir(), "lsp")
	output, err := exec.CommandContext(t.Context(), "go", "build", "-buildvcs=false", "-o", program, ".").CombinedOutput()
	require.NoError(t, err, "%s", output)
	r, w, err := os.Pipe()
	require.NoError(t, err)
	require.NoError(t, r.Close())
	defer w.Close() //nolint:errcheck // nothing is written here

	server := exec.CommandContext(t.Context(), program)
	server.Stdout = w
	stdin, err := server.StdinPipe() // left open, so that only the write can end the server
	require.NoError(t, err)
	_, err = io.WriteString(stdin, frames(initializeMessage))
	require.NoError(t, err)
	require.EqualError(t, server.Run(), "exit status 1")
}

// A remote is the far end of a server's pipes, which have no buffer.
type remote struct {
	testing.TB
	stdin  *io.PipeWriter
	stdout *io.PipeReader
	reader *bufio.Reader
	done   chan error
}

func startRemote(tb testing.TB, workers int, grace time.Duration, opts ...sched.LoopOption) *remote {
	in, stdin := io.Pipe()
	stdout, out := io.Pipe()
	r := &remote{tb, stdin, stdout, bufio.NewReader(stdout), make(chan error, 1)}
	go func() { r.done <- serve(config{disk: os.DirFS("/"), workers: workers}, in, out, grace, opts...) }()
	tb.Cleanup(func() { _, _ = stdin.Close(), stdout.Close() })
	return r
}

func (r *remote) send(messages ...string) {
	_, err := io.WriteString(r.stdin, frames(messages...))
	require.NoError(r, err)
}

func (r *remote) read() outgoing { return readMessage(r, r.reader) }

func TestAClientThatIsNotReadingHoldsUpNoInput(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		r := startRemote(e, 1, time.Minute, sched.WithEngine(e.Engine))
		r.send(initializeMessage)
		want := []string{"0 ok", "9 ok"}
		for id := 100; id < 300; id++ {
			r.send(fmt.Sprintf(`"id": %d, "method": "unknown"`, id))
			want = append(want, fmt.Sprint(id, " -32601"))
		}
		r.send(shutdownMessage, exitMessage)

		var got []string
		for range want {
			got = append(got, brief(r.read()))
		}
		require.ElementsMatch(e, want, got)
		require.NoError(e, <-r.done)
	})
}

func TestExitGivesUpOnAClientThatNeverReads(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		r := startRemote(e, 1, time.Millisecond, sched.WithEngine(e.Engine))
		r.send(initializeMessage, shutdownMessage, exitMessage)
		require.ErrorIs(e, <-r.done, context.DeadlineExceeded)
	})
}

func TestAFailedWriteEndsTheServer(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		r := startRemote(e, 1, time.Minute, sched.WithEngine(e.Engine))
		require.NoError(e, r.stdout.Close())
		r.send(initializeMessage)
		require.ErrorIs(e, <-r.done, io.ErrClosedPipe)
	})
}
