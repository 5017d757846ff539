package trace_test

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

// startLoop runs fn, under a hostile name, on a loop that another goroutine drives until the test
// ends.
func startLoop(e *looptest.Env, fn func(*sched.Task) error) *sched.Loop {
	loop := sched.NewLoop(sched.WithEngine(e.Engine))
	loop.Go(fn, sched.Name(hostile))
	ctx, stop := context.WithCancel(context.Background())
	closed := make(chan error)
	go func() {
		_ = loop.Run(ctx, looptest.Hang)
		closed <- loop.Close()
	}()
	e.Cleanup(func() {
		stop()
		require.NoError(e, <-closed)
	})
	return loop
}

// get returns the response of the loop's handler to a request that has the given query.
func get(loop *sched.Loop, query string) *httptest.ResponseRecorder {
	response := httptest.NewRecorder()
	trace.Handler(loop).ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/?"+query, nil))
	return response
}

func TestHandlerAnswersInPlainText(t *testing.T) {
	for _, c := range []struct {
		name, query string
		status      int
		text        string
	}{
		{"the tree", "wait=1m", http.StatusOK, "waits in Sleep at "},
		{"a traceback", "wait=1m&task=1", http.StatusOK, "trace_test.hangHere"},
		{"an unknown task", "wait=1m&task=99", http.StatusNotFound, "no live task has the number 99"},
		{"an invalid task", "task=%1b", http.StatusBadRequest, "give a task's number"},
		{"a negative wait", "wait=-1s", http.StatusBadRequest, "give a positive duration"},
		{"an unknown format", "format=xml", http.StatusBadRequest, "the only other format is json"},
		{"a traceback as JSON", "format=json&task=1", http.StatusBadRequest, "for the tree"},
	} {
		t.Run(c.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				response := get(startLoop(e, hangHere), c.query)
				assert.Equal(e, c.status, response.Code)
				assert.Contains(e, response.Body.String(), c.text)
				assert.Equal(e, "text/plain; charset=utf-8", response.Header().Get("Content-Type"))
				assert.Equal(e, "nosniff", response.Header().Get("X-Content-Type-Options"))
				requirePlain(e, response.Body.String())
			})
		})
	}
}

func TestHandlerServesTheTreeAsJSON(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := startLoop(e, hangHere)
		// An earlier request lets time pass, even on a coarse clock, so that the task has an age.
		get(loop, "wait=1m")
		var tree trace.Tree
		require.NoError(e, json.Unmarshal(get(loop, "format=json&wait=1m").Body.Bytes(), &tree))
		assert.Equal(e, hostile, tree[1].Name)
		assert.Positive(e, tree[1].Age)
	})
}

// blockUntilReleased closes entered, and waits for release. Tests look for its name in stacks.
func blockUntilReleased(entered, release chan struct{}) {
	close(entered)
	<-release
}

func TestHandlerShowsWhatBlocksAStalledLoop(t *testing.T) {
	goroutineHeading := regexp.MustCompile(`(?m)^goroutine `)
	for _, c := range []struct {
		name  string
		stall func(loop *sched.Loop, block func())
	}{
		{"a callback", func(_ *sched.Loop, block func()) { block() }},
		{"a task", func(loop *sched.Loop, block func()) {
			loop.Go(func(*sched.Task) error {
				block()
				return nil
			})
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				loop := startLoop(e, looptest.Hang)
				entered, release := make(chan struct{}), make(chan struct{})
				block := func() { blockUntilReleased(entered, release) }
				require.NoError(e, loop.Post(func() { c.stall(loop, block) }))
				<-entered
				response := get(loop, "wait=1ms")
				close(release)

				body := response.Body.String()
				assert.Equal(e, http.StatusServiceUnavailable, response.Code)
				assert.Contains(e, body, "trace_test.blockUntilReleased")
				assert.Len(e, goroutineHeading.FindAllString(body, -1), 1, body)
			})
		})
	}
}
