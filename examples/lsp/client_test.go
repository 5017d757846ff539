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
	debounce = 200 * time.Millisecond
	valid    = "package p\n"
	broken   = "package p\nvar = 1\n"
)

// A client talks to a server on the same loop, with no transport.
type client struct {
	require.TestingT
	*server
	task    *sched.Task
	got     []outgoing
	onWrite func(outgoing)
	lag     time.Duration // how long it takes to read a message
}

// newClient starts a server with two more methods: test/sleep and test/panic.
func newClient(tb require.TestingT, t *sched.Task, c config) *client {
	cl := &client{TestingT: tb, task: t}
	cl.server = startServer(t, c, cl.receive)
	cl.requests["test/sleep"] = onRequest(func(t *sched.Task, d time.Duration) (string, error) { return "slept", t.Sleep(d) })
	cl.requests["test/panic"] = func(*sched.Task, json.RawMessage) (any, error) { panic("boom") }
	return cl
}

// connected runs fn on each engine, in virtual time, with a server that is not yet initialized.
func connected(t *testing.T, disk fs.FS, fn func(c *client)) {
	t.Helper()
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		c := newClient(e, t, config{disk: disk, debounce: debounce, workers: 2})
		fn(c)
		return c.top.Close(t)
	})
}

// initialized is connected, with the workspace /w.
func initialized(t *testing.T, disk fs.FS, fn func(c *client)) {
	t.Helper()
	connected(t, disk, func(c *client) {
		c.ask("0", "initialize", `{"rootUri": "file:///w"}`)
		c.expect("0 ok")
		fn(c)
	})
}

func files(texts map[string]string) fstest.MapFS {
	disk := fstest.MapFS{}
	for name, text := range texts {
		disk[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return disk
}

// receive is the server's writeFunc. Like the real one, it writes in an Offload.
func (c *client) receive(t *sched.Task, m outgoing) error {
	_, err := sched.Offload(t, func(context.Context) (struct{}, error) {
		c.got = append(c.got, m)
		if c.onWrite != nil {
			c.onWrite(m)
		}
		return struct{}{}, nil
	})
	if err != nil || c.lag == 0 {
		return err
	}
	return t.Scope(func(t *sched.Task) error { return t.Sleep(c.lag) }, sched.Shielded())
}

func (c *client) ask(id requestID, method, params string) {
	c.handle(incoming{id, method, json.RawMessage(params)})
}

func (c *client) tell(method, params string) { c.ask("", method, params) }

func (c *client) askToSleep(id requestID, d time.Duration) { c.ask(id, "test/sleep", toJSON(d)) }

func (c *client) cancel(id requestID) { c.tell("$/cancelRequest", `{"id": `+string(id)+`}`) }

func (c *client) open(uri string, version int32, text string) {
	c.tell("textDocument/didOpen", toJSON(documentParams{TextDocument: textDocument{uri, version, text}}))
}

func (c *client) edit(uri string, version int32, changes ...change) {
	c.tell("textDocument/didChange", toJSON(documentParams{textDocument{URI: uri, Version: version}, changes}))
}

func (c *client) close(uri string) {
	c.tell("textDocument/didClose", toJSON(documentParams{TextDocument: textDocument{URI: uri}}))
}

func (c *client) pass(d time.Duration) { require.NoError(c, c.task.Sleep(d)) }

// expect lets the server do what is due, and returns what it has written since
// the last call, which must be exactly these briefs.
func (c *client) expect(want ...string) (got []outgoing) {
	c.pass(time.Nanosecond)
	got, c.got = c.got, nil
	var briefs []string
	for _, m := range got {
		briefs = append(briefs, brief(m))
	}
	require.Equal(c, want, briefs)
	return got
}

func brief(m outgoing) string {
	switch p, isDiagnostics := m.Params.(diagnosticsParams); {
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

func toJSON[T any](v T) string {
	data, err := json.Marshal(v)
	if err != nil {
		panic(err)
	}
	return string(data)
}

func at(line, character, endLine, endCharacter uint32) *span {
	return &span{position{line, character}, position{endLine, endCharacter}}
}
