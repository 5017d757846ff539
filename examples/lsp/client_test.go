package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io/fs"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	debounce   = 200 * time.Millisecond
	validText  = "package p\n"
	brokenText = "package p\nvar = 1\n"
)

// A client talks to a server on the same loop, with no transport between them. It can be passed to
// require in place of the test.
type client struct {
	require.TestingT
	server *server
	task   *sched.Task // the task that the test runs in

	received  []outgoing     // the messages that expect has not yet checked
	onWrite   func(outgoing) // called with each message, if not nil
	readDelay time.Duration  // how long the client takes to read a message
}

// newClient starts a server that has two extra methods, test/sleep and test/panic.
func newClient(tb require.TestingT, task *sched.Task, cfg config) *client {
	c := &client{TestingT: tb, task: task}
	c.server = startServer(task, cfg, c.receive)
	c.server.requestHandlers["test/sleep"] = onRequest(func(task *sched.Task, d time.Duration) (string, error) {
		return "slept", task.Sleep(d)
	})
	c.server.requestHandlers["test/panic"] = func(*sched.Task, json.RawMessage) (any, error) {
		panic("boom")
	}
	return c
}

// withClient runs fn on each engine, in virtual time, with a server that is not yet initialized.
func withClient(t *testing.T, disk fs.FS, fn func(c *client)) {
	t.Helper()
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		c := newClient(e, task, config{disk: disk, debounce: debounce, workers: 2})
		fn(c)
		return c.server.job.Close(task)
	})
}

// withInitializedClient is like withClient, but first initializes the server with the workspace /w.
func withInitializedClient(t *testing.T, disk fs.FS, fn func(c *client)) {
	t.Helper()
	withClient(t, disk, func(c *client) {
		c.request("0", "initialize", `{"rootUri": "file:///w"}`)
		c.expect("0 ok")
		fn(c)
	})
}

// newDisk returns a file system that has the given texts, by name.
func newDisk(texts map[string]string) fstest.MapFS {
	disk := fstest.MapFS{}
	for name, text := range texts {
		disk[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return disk
}

// receive is the server's writeFunc. Like the real one, it writes inside an Offload.
func (c *client) receive(task *sched.Task, m outgoing) error {
	_, err := sched.Offload(task, func(context.Context) (struct{}, error) {
		c.received = append(c.received, m)
		if c.onWrite != nil {
			c.onWrite(m)
		}
		return struct{}{}, nil
	})
	if err != nil || c.readDelay == 0 {
		return err
	}
	return task.Scope(func(task *sched.Task) error { return task.Sleep(c.readDelay) }, sched.Shielded())
}

func (c *client) request(id requestID, method, params string) {
	c.server.handle(incoming{ID: id, Method: method, Params: json.RawMessage(params)})
}

func (c *client) notify(method, params string) { c.request("", method, params) }

func (c *client) requestSleep(id requestID, d time.Duration) { c.request(id, "test/sleep", toJSON(d)) }

func (c *client) search(id requestID, query string) {
	c.request(id, "workspace/symbol", toJSON(symbolParams{Query: &query}))
}

func (c *client) cancel(id requestID) { c.notify("$/cancelRequest", `{"id": `+string(id)+`}`) }

func (c *client) open(uri string, version int32, text string) {
	params := documentParams{TextDocument: textDocument{URI: uri, Version: version, Text: text}}
	c.notify("textDocument/didOpen", toJSON(params))
}

func (c *client) edit(uri string, version int32, changes ...change) {
	params := documentParams{TextDocument: textDocument{URI: uri, Version: version}, ContentChanges: changes}
	c.notify("textDocument/didChange", toJSON(params))
}

func (c *client) close(uri string) {
	params := documentParams{TextDocument: textDocument{URI: uri}}
	c.notify("textDocument/didClose", toJSON(params))
}

func (c *client) sleep(d time.Duration) { require.NoError(c, c.task.Sleep(d)) }

// expect lets the server do all the work that is due, and returns the messages that it has written
// since the last call. Their summaries must be exactly those in want.
func (c *client) expect(want ...string) []outgoing {
	c.sleep(time.Nanosecond)
	messages := c.received
	c.received = nil
	var got []string
	for _, m := range messages {
		got = append(got, summarize(m))
	}
	require.Equal(c, want, got)
	return messages
}

// summarize describes a message in a few words, such as "1 ok", "2 -32601" or "a.go v3 broken".
func summarize(m outgoing) string {
	p, isDiagnostics := m.Params.(diagnosticsParams)
	switch {
	case m.Error != nil:
		return fmt.Sprint(m.ID, " ", m.Error.Code)
	case m.ID != "":
		return fmt.Sprint(m.ID, " ok")
	case !isDiagnostics:
		return m.Method
	case p.Version == nil:
		return p.URI + " cleared"
	case len(p.Diagnostics) == 0:
		return fmt.Sprintf("%s v%d valid", p.URI, *p.Version)
	default:
		return fmt.Sprintf("%s v%d broken", p.URI, *p.Version)
	}
}

// symbolsIn returns "name URI" for each symbol in the reply to a search.
func symbolsIn(reply outgoing) []string {
	var found []string
	for _, s := range reply.Result.([]symbol) {
		found = append(found, s.Name+" "+s.Location.URI)
	}
	return found
}

func toJSON[T any](v T) string {
	data, err := json.Marshal(v)
	if err != nil {
		panic(err)
	}
	return string(data)
}

func newRange(startLine, startCharacter, endLine, endCharacter uint32) *textRange {
	return &textRange{Start: position{startLine, startCharacter}, End: position{endLine, endCharacter}}
}
