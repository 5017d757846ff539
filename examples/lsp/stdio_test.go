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

// frames returns the bytes that a client would send for the messages. Each message is given as the
// fields of its JSON object.
func frames(messages ...string) string {
	var all strings.Builder
	for _, fields := range messages {
		body := `{"jsonrpc": "2.0", ` + fields + `}`
		fmt.Fprintf(&all, "Content-Length: %d\r\n\r\n%s", len(body), body)
	}
	return all.String()
}

// readMessage reads one message from the server. Its Result is a *json.RawMessage.
func readMessage(tb require.TestingT, r *bufio.Reader) outgoing {
	m := outgoing{Result: new(json.RawMessage)}
	require.NoError(tb, jsonrpc2.VSCodeObjectCodec{}.ReadObject(r, &m))
	return m
}

func TestRunStatusAndReplies(t *testing.T) {
	cleanSession := frames(initializeMessage, shutdownMessage)
	cleanReplies := []string{"0 ok", "9 ok"}
	tests := []struct {
		name        string
		args        []string
		stdin       string
		wantStatus  int
		wantStderr  string // a substring, or "" if stderr must be empty
		wantReplies []string
	}{
		{
			name:        "exit after shutdown",
			stdin:       frames(initializeMessage, shutdownMessage, exitMessage),
			wantReplies: cleanReplies,
		},
		{
			name:        "end of input after shutdown",
			stdin:       cleanSession,
			wantReplies: cleanReplies,
		},
		{
			name:        "exit without shutdown",
			stdin:       frames(initializeMessage, exitMessage, shutdownMessage),
			wantStatus:  1,
			wantStderr:  "without a shutdown",
			wantReplies: []string{"0 ok"},
		},
		{
			name:        "end of input without shutdown",
			stdin:       frames(initializeMessage),
			wantStatus:  1,
			wantStderr:  "without a shutdown",
			wantReplies: []string{"0 ok"},
		},
		{
			name:       "no input",
			wantStatus: 1,
			wantStderr: "without a shutdown",
		},
		{
			name: "IDs are returned unchanged",
			stdin: frames(
				`"id": -1, "method": "a"`,
				`"id": "", "method": "a"`,
				`"id": "7", "method": "a"`,
				`"id": 7, "method": "a"`,
			),
			wantStatus:  1,
			wantStderr:  "without a shutdown",
			wantReplies: []string{`-1 -32002`, `"" -32002`, `"7" -32002`, `7 -32002`},
		},
		{
			name:        "a stray reply is ignored",
			stdin:       frames(initializeMessage, `"id": 4, "result": 1`, shutdownMessage),
			wantReplies: cleanReplies,
		},
		{
			name:        "invalid JSON",
			stdin:       frames(initializeMessage, `oops`),
			wantStatus:  1,
			wantStderr:  "reading a message: invalid character",
			wantReplies: []string{"0 ok"},
		},
		{
			name:        "a header in lower case",
			stdin:       "content-type: application/vscode-jsonrpc; charset=utf-8\r\n" + strings.ToLower(cleanSession),
			wantReplies: cleanReplies,
		},
		{
			name:        "a header with no body",
			stdin:       cleanSession + "Content-Length: 2\r\n\r\n",
			wantStatus:  1,
			wantStderr:  "unexpected EOF",
			wantReplies: cleanReplies,
		},
		{
			name:       "a truncated message",
			stdin:      frames(initializeMessage)[:40],
			wantStatus: 1,
			wantStderr: "unexpected EOF",
		},
		{
			name:       "no length",
			stdin:      "Hello: 1\r\n\r\n{}",
			wantStatus: 1,
			wantStderr: "Content-Length",
		},
		{
			name:        "the stdio flag",
			args:        []string{"--stdio"},
			stdin:       cleanSession,
			wantReplies: cleanReplies,
		},
		{
			name:        "a client process ID",
			args:        []string{"--stdio", fmt.Sprint("--clientProcessId=", os.Getpid())},
			stdin:       cleanSession,
			wantReplies: cleanReplies,
		},
		{
			name:        "a client process ID as two arguments",
			args:        []string{"--clientProcessId", fmt.Sprint(os.Getpid()), "--stdio"},
			stdin:       cleanSession,
			wantReplies: cleanReplies,
		},
		{
			name:        "a client process ID that names no process",
			args:        []string{"--clientProcessId=2147483647"},
			stdin:       cleanSession,
			wantReplies: cleanReplies,
		},
		{
			name:       "a negative client process ID",
			args:       []string{"--clientProcessId=-1"},
			wantStatus: 2,
			wantStderr: "not a process ID",
		},
		{
			name:       "a pipe",
			args:       []string{"--pipe=editor.sock"},
			wantStatus: 2,
			wantStderr: "the only transport is --stdio",
		},
		{
			name:       "a socket",
			args:       []string{"--socket", "5007"},
			wantStatus: 2,
			wantStderr: "the only transport is --stdio",
		},
		{
			name:       "a port",
			args:       []string{"--port=5007"},
			wantStatus: 2,
			wantStderr: "the only transport is --stdio",
		},
		{
			name:       "node IPC",
			args:       []string{"--node-ipc"},
			wantStatus: 2,
			wantStderr: "the only transport is --stdio",
		},
		{
			name:       "help",
			args:       []string{"-h"},
			wantStderr: "-debounce",
		},
		{
			name:       "an unknown flag",
			args:       []string{"-verbose"},
			wantStatus: 2,
			wantStderr: "not defined: -verbose",
		},
		{
			name:       "a flag with no value",
			args:       []string{"-port"},
			wantStatus: 2,
			wantStderr: "-port",
		},
		{
			name:       "an argument",
			args:       []string{"a.go"},
			wantStatus: 2,
			wantStderr: "unexpected argument a.go",
		},
		{
			name:       "a negative debounce",
			args:       []string{"-debounce=-1s"},
			wantStatus: 2,
			wantStderr: "must not be negative",
		},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				stdin := io.NopCloser(strings.NewReader(test.stdin))
				var stdout, stderr bytes.Buffer
				status := run(test.args, stdin, &stdout, &stderr, sched.WithEngine(e.Engine))
				require.Equal(e, test.wantStatus, status, stderr.String())
				require.Contains(e, stderr.String(), test.wantStderr)
				if test.wantStderr == "" {
					require.Empty(e, stderr.String())
				}

				var replies []string
				r := bufio.NewReader(&stdout)
				for r.Buffered() > 0 || stdout.Len() > 0 {
					replies = append(replies, summarize(readMessage(e, r)))
				}
				require.ElementsMatch(e, test.wantReplies, replies)
			})
		})
	}
}

// A json.Decoder leaves the newline unread if the value ends exactly where its buffer does, so this
// test tries bodies of many lengths.
func TestCodecAcceptsABodyThatEndsInANewline(t *testing.T) {
	var stdin, stderr bytes.Buffer
	for padding := range 600 {
		body := `{"jsonrpc": "2.0", "method": "` + strings.Repeat("a", padding) + "\"}\n"
		fmt.Fprintf(&stdin, "Content-Length: %d\r\n\r\n%s", len(body), body)
	}
	stdin.WriteString(frames(initializeMessage, shutdownMessage))
	status := run(nil, io.NopCloser(&stdin), io.Discard, &stderr)
	require.Zero(t, status, &stderr)
}

func TestMainExitsWithStatus1IfStdoutIsClosed(t *testing.T) {
	program := filepath.Join(t.TempDir(), "lsp")
	build := exec.CommandContext(t.Context(), "go", "build", "-buildvcs=false", "-o", program, ".")
	output, err := build.CombinedOutput()
	require.NoError(t, err, "%s", output)
	r, w, err := os.Pipe()
	require.NoError(t, err)
	require.NoError(t, r.Close())
	defer w.Close() //nolint:errcheck // The test writes nothing to it.

	server := exec.CommandContext(t.Context(), program)
	server.Stdout = w
	stdin, err := server.StdinPipe() // It stays open, so only the failed write can end the server.
	require.NoError(t, err)
	_, err = io.WriteString(stdin, frames(initializeMessage))
	require.NoError(t, err)
	require.EqualError(t, server.Run(), "exit status 1")
}

// A pipeClient talks to a server through unbuffered pipes.
type pipeClient struct {
	testing.TB
	stdin  *io.PipeWriter
	stdout *io.PipeReader
	reader *bufio.Reader
	done   chan error // receives the result of serve
}

// startPipeServer starts a server on its own goroutine, and returns a client for it.
func startPipeServer(tb testing.TB, workers int, grace time.Duration, opts ...sched.LoopOption) *pipeClient {
	in, stdin := io.Pipe()
	stdout, out := io.Pipe()
	c := &pipeClient{
		TB:     tb,
		stdin:  stdin,
		stdout: stdout,
		reader: bufio.NewReader(stdout),
		done:   make(chan error, 1),
	}
	cfg := config{disk: os.DirFS("/"), workers: workers}
	go func() { c.done <- serve(cfg, in, out, grace, opts...) }()
	tb.Cleanup(func() {
		_ = stdin.Close()
		_ = stdout.Close()
	})
	return c
}

func (c *pipeClient) send(messages ...string) {
	_, err := io.WriteString(c.stdin, frames(messages...))
	require.NoError(c, err)
}

func (c *pipeClient) read() outgoing { return readMessage(c, c.reader) }

func TestServeKeepsReadingWhileTheClientDoesNot(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		c := startPipeServer(e, 1, time.Minute, sched.WithEngine(e.Engine))
		c.send(initializeMessage)
		want := []string{"0 ok", "9 ok"}
		for id := 100; id < 300; id++ {
			c.send(fmt.Sprintf(`"id": %d, "method": "unknown"`, id))
			want = append(want, fmt.Sprint(id, " -32601"))
		}
		c.send(shutdownMessage, exitMessage)

		var got []string
		for range want {
			got = append(got, summarize(c.read()))
		}
		require.ElementsMatch(e, want, got)
		require.NoError(e, <-c.done)
	})
}

func TestServeGivesUpOnAClientThatNeverReads(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		c := startPipeServer(e, 1, time.Millisecond, sched.WithEngine(e.Engine))
		c.send(initializeMessage, shutdownMessage, exitMessage)
		require.ErrorIs(e, <-c.done, context.DeadlineExceeded)
	})
}

func TestServeEndsWhenAWriteFails(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		c := startPipeServer(e, 1, time.Minute, sched.WithEngine(e.Engine))
		require.NoError(e, c.stdout.Close())
		c.send(initializeMessage)
		require.ErrorIs(e, <-c.done, io.ErrClosedPipe)
	})
}
