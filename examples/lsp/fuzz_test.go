package main

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestEditingInManyOrders(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		// With one seed, both engines would make the same runs.
		fuzz.Explore(e, editing, fuzz.Engine(e.Engine), fuzz.Seed(uint64(e.Engine)), fuzz.Runs(500))
	})
}

// editing is a client that does things at random, then leaves.
func editing(t *sched.Task, s *fuzz.Sim) error {
	for _, name := range []string{"a search is canceled", "a cancel comes too late", "diagnostics are published", "diagnostics are cleared"} {
		s.Sometimes(name, false)
	}
	disk := files(map[string]string{"w/a.go": valid, "w/c.go": "package p; var C int"})
	e := &editor{
		client: newClient(s, t, config{disk: disk, debounce: s.Duration(0, debounce), workers: 2}),
		sim:    s, buffers: map[string]textDocument{}, shown: map[string]string{},
	}
	e.onWrite = func(m outgoing) { e.problem = errors.Join(e.problem, e.judge(m)) }
	s.Invariant("each message is right when it is written", func() error { return e.problem })
	if s.Chance(0.5) {
		e.lag = s.Duration(0, 2*debounce)
	}

	e.request("initialize", `{"rootUri": "file:///w"}`, "ok")
	for range 4 + s.Choose(12) {
		e.act()
		// With no wait, the next message races with the server's work on this one.
		if err := t.Sleep([]time.Duration{0, 0, e.debounce, 2 * debounce}[s.Choose(4)]); err != nil {
			return err
		}
	}
	if s.Chance(0.5) {
		e.pass(time.Hour)
		e.requireSettled()
	}
	return e.leave()
}

// An editor judges the server by its own record of what it has sent.
type editor struct {
	*client
	sim      *fuzz.Sim
	buffers  map[string]textDocument
	shown    map[string]string // by URI, the brief of the latest diagnostics
	asked    []*asked          // by id
	version  int32
	shutDown bool // the reply to shutdown has come
	problem  error
}

type asked struct {
	method, want string
	symbols      []string // that a search must find
	canceled     bool
	reply        string
}

func (e *editor) request(method, params, want string) {
	a := &asked{method: method, want: want}
	e.asked = append(e.asked, a)
	if method == "workspace/symbol" {
		a.symbols = []string{"C file:///w/c.go"}
		for uri, buffer := range e.buffers {
			a.symbols = append(a.symbols, fmt.Sprintf("V%d %s", buffer.Version, uri))
		}
		slices.Sort(a.symbols)
	}
	e.sim.Logf("request %d: %s", len(e.asked)-1, method)
	e.ask(numberID(int64(len(e.asked)-1)), method, params)
}

func (e *editor) act() {
	uri := []string{"file:///w/a.go", "file:///w/b.go"}[e.sim.Choose(2)]
	switch _, isOpen := e.buffers[uri]; e.sim.Choose(10) {
	case 0, 1, 2, 3:
		e.retype(uri, isOpen)
	case 4:
		if isOpen {
			e.sim.Logf("close %s", uri)
			delete(e.buffers, uri)
			e.close(uri)
		}
		if e.sim.Chance(0.5) {
			e.retype(uri, false)
		}
	case 5:
		e.request("workspace/symbol", `{"query": ""}`, "ok")
	case 6:
		e.request("test/sleep", toJSON(e.sim.Duration(0, 2*debounce)), "ok")
	case 7:
		if e.sim.Chance(0.5) {
			e.request("test/panic", "", "-32603")
		} else {
			e.request("unknown", "", "-32601")
		}
	default:
		id := len(e.asked) - 1 - e.sim.Choose(min(2, len(e.asked)))
		e.sim.Logf("cancel %d", id)
		e.asked[id].canceled = true
		e.cancel(numberID(int64(id)))
	}
}

// retype gives a buffer a text of its own, which is broken if the version is odd.
func (e *editor) retype(uri string, isOpen bool) {
	e.version++
	text := fmt.Sprintf("package p; var V%d int\n", e.version) + strings.Repeat("?", int(e.version%2))
	e.sim.Logf("%s is now v%d", uri, e.version)
	e.buffers[uri] = textDocument{uri, e.version, text}
	if isOpen {
		e.edit(uri, e.version, change{at(0, 0, 2, 0), text})
	} else {
		e.open(uri, e.version, text)
	}
}

// current returns the brief of the diagnostics that are right for uri now.
func (e *editor) current(uri string) string {
	if buffer, isOpen := e.buffers[uri]; isOpen {
		return fmt.Sprintf("%s v%d %s", uri, buffer.Version, []string{"valid", "broken"}[buffer.Version%2])
	}
	return uri + " cleared"
}

func (e *editor) judge(m outgoing) error {
	if m.ID != "" {
		return e.judgeReply(m)
	}
	p, ok := m.Params.(diagnosticsParams)
	switch {
	case !ok || e.shutDown:
		return fmt.Errorf("unexpected %s", toJSON(m))
	case p.Version != nil && brief(m) != e.current(p.URI):
		return fmt.Errorf("stale diagnostics: got %q, want %q", brief(m), e.current(p.URI))
	}
	e.shown[p.URI] = brief(m)
	return nil
}

func (e *editor) judgeReply(m outgoing) error {
	var id int
	var outcome string
	if _, err := fmt.Sscan(brief(m), &id, &outcome); err != nil {
		return err
	}
	a := e.asked[id]
	switch {
	case a.reply != "":
		return fmt.Errorf("a second reply: %q", brief(m))
	case outcome != a.want && (outcome != "-32800" || !a.canceled):
		return fmt.Errorf("a wrong reply: got %q, want %q", brief(m), a.want)
	case outcome == "ok" && a.symbols != nil && !slices.Equal(a.symbols, slices.Sorted(slices.Values(places(m)))):
		return fmt.Errorf("wrong symbols: got %q, want %q", places(m), a.symbols)
	case e.shutDown && a.want == "ok":
		return fmt.Errorf("a reply after shutdown's: %q", brief(m))
	}
	a.reply = outcome
	e.shutDown = e.shutDown || a.method == "shutdown"
	return nil
}

func (e *editor) requireReplies() {
	for id, a := range e.asked {
		require.NotEmpty(e, a.reply, "no reply to request %d", id)
	}
}

// requireSettled checks that nothing was canceled that should not have been.
func (e *editor) requireSettled() {
	e.requireReplies()
	for _, a := range e.asked {
		e.sim.Sometimes("a search is canceled", a.symbols != nil && a.reply == "-32800")
		e.sim.Sometimes("a cancel comes too late", a.symbols != nil && a.canceled && a.reply == "ok")
	}
	uris := slices.AppendSeq(slices.Collect(maps.Keys(e.buffers)), maps.Keys(e.shown))
	for _, uri := range slices.Sorted(slices.Values(uris)) {
		require.Equal(e, e.current(uri), e.shown[uri])
		e.sim.Sometimes("diagnostics are published", strings.HasSuffix(e.shown[uri], "broken"))
		e.sim.Sometimes("diagnostics are cleared", strings.HasSuffix(e.shown[uri], "cleared"))
	}
}

func (e *editor) leave() error {
	for _, a := range e.asked {
		a.canceled = true // by the shutdown or the exit
	}
	want := errNoShutdown
	if e.sim.Chance(0.7) {
		want = nil
		e.request("shutdown", "", "ok")
		e.request("test/sleep", "0", "-32600")
		e.pass(e.sim.Duration(0, time.Minute))
	}
	e.tell("exit", "")
	require.Equal(e, want, e.wait(e.task))
	if err := e.top.Close(e.task); err != nil {
		return err
	}
	e.requireReplies()
	return nil
}
