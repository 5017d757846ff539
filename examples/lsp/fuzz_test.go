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
		// Each engine gets its own seed, since with the same seed both would make the same runs.
		fuzz.Explore(e, editAtRandom, fuzz.Engine(e.Engine), fuzz.Seed(uint64(e.Engine)), fuzz.Runs(500))
	})
}

// Each of these situations must arise in some run, or the search has not tested enough.
const (
	searchCanceled       = "a search is canceled"
	cancelTooLate        = "a cancel comes too late"
	diagnosticsPublished = "diagnostics are published"
	diagnosticsCleared   = "diagnostics are cleared"
)

// These are the outcomes of a request, as summarize gives them.
const (
	outcomeOK             = "ok"
	outcomeCanceled       = "-32800"
	outcomeInternalError  = "-32603"
	outcomeInvalidRequest = "-32600"
	outcomeMethodNotFound = "-32601"
)

// editAtRandom is a scenario in which an editor sends random messages and then exits.
func editAtRandom(task *sched.Task, sim *fuzz.Sim) error {
	// Declare the situations in every run, so that one that is never reached is reported.
	for _, name := range []string{searchCanceled, cancelTooLate, diagnosticsPublished, diagnosticsCleared} {
		sim.Sometimes(name, false)
	}
	cfg := config{
		disk:     newDisk(map[string]string{"w/a.go": validText, "w/c.go": "package p; var C int"}),
		debounce: sim.Duration(0, debounce),
		workers:  2,
	}
	e := &randomEditor{
		client:  newClient(sim, task, cfg),
		sim:     sim,
		buffers: map[string]textDocument{},
		shown:   map[string]string{},
	}
	e.client.onWrite = func(m outgoing) { e.violations = errors.Join(e.violations, e.checkMessage(m)) }
	sim.Invariant("each message is right when it is written", func() error { return e.violations })
	if sim.Chance(0.5) {
		e.client.readDelay = sim.Duration(0, 2*debounce)
	}

	e.request("initialize", `{"rootUri": "file:///w"}`, outcomeOK)
	// After a pause of 0, the next message races with the server's work on the previous one.
	pauses := []time.Duration{0, 0, cfg.debounce, 2 * debounce}
	for range 4 + sim.Choose(12) {
		e.doRandomAction()
		if err := task.Sleep(pick(sim, pauses)); err != nil {
			return err
		}
	}
	if sim.Chance(0.5) {
		e.client.sleep(time.Hour)
		e.requireAllWorkDone()
	}
	return e.exit()
}

func pick[T any](sim *fuzz.Sim, choices []T) T { return choices[sim.Choose(len(choices))] }

// A randomEditor sends random messages, and checks each message from the server against its own
// record of what it has sent.
type randomEditor struct {
	client *client
	sim    *fuzz.Sim

	buffers     map[string]textDocument // the open documents, by URI
	shown       map[string]string       // the summary of the latest diagnostics, by URI
	requests    []*sentRequest          // indexed by ID
	lastVersion int32

	gotShutdownReply bool
	violations       error // everything that checkMessage has found
}

// A sentRequest is a randomEditor's record of one request.
type sentRequest struct {
	method      string
	wantOutcome string
	wantSymbols []string // sorted; nil unless the request is a search
	canceled    bool
	outcome     string // "" until the reply has come
}

func (e *randomEditor) doRandomAction() {
	uri := pick(e.sim, []string{"file:///w/a.go", "file:///w/b.go"})
	switch e.sim.Choose(10) {
	case 0, 1, 2, 3:
		e.openOrEdit(uri)
	case 4:
		e.closeIfOpen(uri)
		if e.sim.Chance(0.5) {
			e.openOrEdit(uri)
		}
	case 5:
		e.request("workspace/symbol", `{"query": ""}`, outcomeOK)
	case 6:
		e.request("test/sleep", toJSON(e.sim.Duration(0, 2*debounce)), outcomeOK)
	case 7:
		if e.sim.Chance(0.5) {
			e.request("test/panic", "", outcomeInternalError)
		} else {
			e.request("unknown", "", outcomeMethodNotFound)
		}
	default:
		e.cancelRecentRequest()
	}
}

func (e *randomEditor) request(method, params, wantOutcome string) {
	r := &sentRequest{method: method, wantOutcome: wantOutcome}
	if method == "workspace/symbol" {
		r.wantSymbols = []string{"C file:///w/c.go"}
		for uri, buffer := range e.buffers {
			r.wantSymbols = append(r.wantSymbols, fmt.Sprintf("V%d %s", buffer.Version, uri))
		}
		slices.Sort(r.wantSymbols)
	}
	id := len(e.requests)
	e.requests = append(e.requests, r)
	e.sim.Logf("request %d: %s", id, method)
	e.client.request(numberID(int64(id)), method, params)
}

// cancelRecentRequest cancels one of the last two requests.
func (e *randomEditor) cancelRecentRequest() {
	latest := len(e.requests) - 1
	id := latest - e.sim.Choose(min(2, len(e.requests)))
	e.sim.Logf("cancel %d", id)
	e.requests[id].canceled = true
	e.client.cancel(numberID(int64(id)))
}

// openOrEdit gives a document a new text that declares a symbol named after its version. The text
// has a syntax error if the version is odd.
func (e *randomEditor) openOrEdit(uri string) {
	e.lastVersion++
	version := e.lastVersion
	text := fmt.Sprintf("package p; var V%d int\n", version)
	if version%2 == 1 {
		text += "?"
	}
	e.sim.Logf("%s is now v%d", uri, version)

	_, wasOpen := e.buffers[uri]
	e.buffers[uri] = textDocument{URI: uri, Version: version, Text: text}
	if wasOpen {
		e.client.edit(uri, version, change{Range: newRange(0, 0, 2, 0), Text: text})
	} else {
		e.client.open(uri, version, text)
	}
}

func (e *randomEditor) closeIfOpen(uri string) {
	if _, isOpen := e.buffers[uri]; isOpen {
		e.sim.Logf("close %s", uri)
		delete(e.buffers, uri)
		e.client.close(uri)
	}
}

// exit ends the session, usually with a shutdown, and checks that every request got a reply.
func (e *randomEditor) exit() error {
	for _, r := range e.requests {
		r.canceled = true // The shutdown or the exit may cancel any of them.
	}
	wantErr := errNoShutdown
	if e.sim.Chance(0.7) {
		wantErr = nil
		e.request("shutdown", "", outcomeOK)
		e.request("test/sleep", "0", outcomeInvalidRequest)
		e.client.sleep(e.sim.Duration(0, time.Minute))
	}
	c := e.client
	c.notify("exit", "")
	require.Equal(e.sim, wantErr, c.server.wait(c.task))
	if err := c.server.job.Close(c.task); err != nil {
		return err
	}
	e.requireAllAnswered()
	return nil
}

// wantDiagnostics returns the summary of the diagnostics that are correct for uri at this moment.
func (e *randomEditor) wantDiagnostics(uri string) string {
	buffer, isOpen := e.buffers[uri]
	switch {
	case !isOpen:
		return uri + " cleared"
	case buffer.Version%2 == 1:
		return fmt.Sprintf("%s v%d broken", uri, buffer.Version)
	default:
		return fmt.Sprintf("%s v%d valid", uri, buffer.Version)
	}
}

// checkMessage records a message from the server, or returns an error if the message is wrong.
func (e *randomEditor) checkMessage(m outgoing) error {
	if m.ID != "" {
		return e.checkReply(m)
	}
	p, isDiagnostics := m.Params.(diagnosticsParams)
	if !isDiagnostics || e.gotShutdownReply {
		return fmt.Errorf("unexpected %s", toJSON(m))
	}
	got, want := summarize(m), e.wantDiagnostics(p.URI)
	if p.Version != nil && got != want {
		return fmt.Errorf("stale diagnostics: got %q, want %q", got, want)
	}
	e.shown[p.URI] = got
	return nil
}

func (e *randomEditor) checkReply(m outgoing) error {
	summary := summarize(m)
	var id int
	var outcome string
	if _, err := fmt.Sscan(summary, &id, &outcome); err != nil {
		return err
	}
	r := e.requests[id]
	if r.outcome != "" {
		return fmt.Errorf("a second reply: %q", summary)
	}
	canceledOnRequest := outcome == outcomeCanceled && r.canceled
	if outcome != r.wantOutcome && !canceledOnRequest {
		return fmt.Errorf("a wrong reply: got %q, want %q", summary, r.wantOutcome)
	}
	if outcome == outcomeOK && r.wantSymbols != nil {
		symbols := symbolsIn(m)
		slices.Sort(symbols)
		if !slices.Equal(symbols, r.wantSymbols) {
			return fmt.Errorf("wrong symbols: got %q, want %q", symbols, r.wantSymbols)
		}
	}
	if e.gotShutdownReply && r.wantOutcome == outcomeOK {
		return fmt.Errorf("a reply after the reply to shutdown: %q", summary)
	}

	r.outcome = outcome
	if r.method == "shutdown" {
		e.gotShutdownReply = true
	}
	return nil
}

func (e *randomEditor) requireAllAnswered() {
	for id, r := range e.requests {
		require.NotEmpty(e.sim, r.outcome, "no reply to request %d", id)
	}
}

// requireAllWorkDone checks, once the server is idle, that it canceled nothing that it should have
// finished.
func (e *randomEditor) requireAllWorkDone() {
	e.requireAllAnswered()
	for _, r := range e.requests {
		isSearch := r.wantSymbols != nil
		e.sim.Sometimes(searchCanceled, isSearch && r.outcome == outcomeCanceled)
		e.sim.Sometimes(cancelTooLate, isSearch && r.canceled && r.outcome == outcomeOK)
	}
	uris := slices.Collect(maps.Keys(e.buffers))
	uris = slices.AppendSeq(uris, maps.Keys(e.shown))
	slices.Sort(uris)
	for _, uri := range uris {
		require.Equal(e.sim, e.wantDiagnostics(uri), e.shown[uri])
		e.sim.Sometimes(diagnosticsPublished, strings.HasSuffix(e.shown[uri], "broken"))
		e.sim.Sometimes(diagnosticsCleared, strings.HasSuffix(e.shown[uri], "cleared"))
	}
}
