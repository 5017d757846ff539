package trace_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"regexp"
	"runtime/pprof"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

func TestADumpSaysWhatEachTaskWaitsForAndWhere(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := e.Loop(sched.WithVirtualTime())
		var mutex primitives.Mutex
		var top, sleeps, locks, awaits string
		l.Go(func(t *sched.Task) error {
			top = looptest.Here(-1)
			holder := t.Go(func(t *sched.Task) error {
				return mutex.With(t, func() error { sleeps = looptest.Here(0); return t.Sleep(time.Minute) })
			}, sched.Name("holder"))
			_ = t.Sleep(time.Second)
			t.Go(func(t *sched.Task) error {
				return t.Scope(func(t *sched.Task) error { locks = looptest.Here(0); return mutex.Lock(t) }, sched.Name("inner"), sched.Shielded())
			}, sched.Name("locker"), sched.Label("file", "b.go")).Cancel(looptest.ErrBoom)
			t.Go(func(t *sched.Task) error { awaits = looptest.Here(0); return holder.Wait(t) }, sched.Name("awaiter"))
			return nil
		}, sched.Name("main"), sched.Label("user", "u"))
		require.NoError(e, l.Advance(3*time.Second))
		tree := trace.Dump(l.Root())
		assert.Equal(e, `root #0 (Awaiting, 3s old) has no body
  main #1 [user=u] (Awaiting, 3s old) waits for its children at `+top+`
    holder #2 (Awaiting, 3s old) waits in Sleep at `+sleeps+`, 57s left
    locker #3 [file=b.go] (Awaiting, 2s old, canceled: boom) is inside a scope
      inner #4 (Awaiting, 2s old) waits in Mutex.Lock at `+locks+`, held by main/holder #2
    awaiter #5 (Awaiting, 2s old) waits in Handle.Wait at `+awaits+`, for main/holder #2
`, tree.String())
		assert.Equal(e, map[string]string{"user": "u", "file": "b.go"}, tree[4].Labels)
	})
}

func TestADumpFromInsideATaskDisturbsNothing(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		t.Go(e.NoteAfter(ms, "slept"), sched.Name("sleeper"))
		t.Go(func(t *sched.Task) error { defer e.Note("yielded"); return t.Yield() }, sched.Name("yielder"))
		t.Go(func(inner *sched.Task) error {
			tree, here := trace.Dump(t), looptest.Here(0)
			assert.Equal(e, []string{"Normal", "is starting a child"}, []string{tree[0].Status, tree[0].Doing})
			assert.Contains(e, tree[2].Doing, "is ready to go on from Yield at ")
			assert.Equal(e, []string{"Running", "is running at " + here}, []string{tree[3].Status, tree[3].Doing})
			e.RequireNotes()
			return inner.Yield()
		})
		_ = t.Sleep(2 * ms)
		e.RequireNotes("yielded", "slept")
		return nil
	})
}

func fetchPage(t *sched.Task, mutex *primitives.Mutex) error { return mutex.Lock(t) }

func TestATracebackFollowsWaitsAcrossTasks(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		var mutex primitives.Mutex
		t.Go(looptest.Hang, sched.Name("bystander"), sched.Daemon())
		outer := t.Go(func(t *sched.Task) error {
			_ = mutex.Lock(t)
			return t.Scope(func(t *sched.Task) error {
				return t.Go(func(t *sched.Task) error {
					t.Go(func(t *sched.Task) error { return fetchPage(t, &mutex) }, sched.Name("leaf"))
					return nil
				}, sched.Name("middle")).Wait(t)
			}, sched.Name("scope"))
		}, sched.Name("outer"), sched.Daemon())

		text := trace.Traceback(outer.Task())
		assert.Regexp(e, `^\S+/outer/scope #4 waits in Handle.Wait at .*, for \S+/middle #5
(    .*TestATraceback.*\n        .*live_test.go:\d+\n){2}\S+/middle #5 waits for its children at .*
\S+/leaf #6 waits in Mutex.Lock at .*, held by \S+/outer #3
    \S+trace_test.fetchPage
        \S+live_test.go:\d+
    .*\n        .*\n$`, text)
		_ = outer.Close(t)
		assert.Regexp(e, `^\S+/outer #3 has completed\n$`, trace.Traceback(outer.Task()))

		many := t.Go(func(t *sched.Task) error {
			for range 200 {
				t.Go(looptest.Hang)
			}
			return nil
		}, sched.Daemon())
		assert.Equal(e, 99, strings.Count(trace.Traceback(many.Task()), "waits in Sleep"))
		return nil
	})
}

// serving runs fn on a loop of another goroutine until the test ends.
func serving(e *looptest.Env, fn func(*sched.Task) error) *sched.Loop {
	l := sched.NewLoop(sched.WithEngine(e.Engine))
	ctx, stop := context.WithCancel(context.Background())
	done := make(chan error)
	l.Go(fn, sched.Name(hostile))
	go func() { _ = l.Run(ctx, looptest.Hang); done <- l.Close() }()
	e.Cleanup(func() { stop(); require.NoError(e, <-done) })
	return l
}

func get(l *sched.Loop, query string) *httptest.ResponseRecorder {
	response := httptest.NewRecorder()
	trace.Handler(l).ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/?"+query, nil))
	return response
}

func TestTheHandlerServesTheTree(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := serving(e, func(t *sched.Task) error { return looptest.Hang(t) })
		for query, want := range map[string]struct {
			status int
			text   string
		}{
			"wait=1m":            {200, "waits in Sleep at "},
			"wait=1m&task=1":     {200, "TestTheHandlerServesTheTree"},
			"wait=1m&task=99":    {404, "no live task has the number 99"},
			"task=%1b":           {400, "give a task's number"},
			"wait=-1s":           {400, "give a positive duration"},
			"format=xml":         {400, "the only other format is json"},
			"format=json&task=1": {400, "for the tree"},
		} {
			response := get(l, query)
			assert.Equal(e, want.status, response.Code, query)
			assert.Contains(e, response.Body.String(), want.text)
			assert.Equal(e, "text/plain; charset=utf-8", response.Header().Get("Content-Type"))
			assert.Equal(e, "nosniff", response.Header().Get("X-Content-Type-Options"))
			requirePlain(e, response.Body.String())
		}
		var tree trace.Tree
		require.NoError(e, json.Unmarshal(get(l, "format=json&wait=1m").Body.Bytes(), &tree))
		assert.Equal(e, hostile, tree[1].Name)
		assert.Positive(e, tree[1].Age)
	})
}

func holdTheLoop(entered, release chan struct{}) {
	close(entered)
	<-release
}

func TestAStalledLoopShowsWhatHoldsIt(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := serving(e, looptest.Hang)
		for _, stall := range []func(hold func()){
			func(hold func()) { hold() },
			func(hold func()) { l.Go(func(*sched.Task) error { hold(); return nil }) },
		} {
			entered, release := make(chan struct{}), make(chan struct{})
			require.NoError(e, l.Post(func() { stall(func() { holdTheLoop(entered, release) }) }))
			<-entered
			response := get(l, "wait=1ms")
			close(release)
			assert.Equal(e, http.StatusServiceUnavailable, response.Code)
			assert.Contains(e, response.Body.String(), "trace_test.holdTheLoop")
			assert.Len(e, regexp.MustCompile(`(?m)^goroutine `).FindAllString(response.Body.String(), -1), 1, response.Body.String())
		}
	})
}

func TestFetchExplainsAnIdleFullOrClosedLoop(t *testing.T) {
	l := sched.NewLoop(sched.WithMaxPosts(1))
	entered, release := make(chan struct{}), make(chan struct{})
	l.Go(func(t *sched.Task) error {
		_, err := sched.Offload(t, func(context.Context) (int, error) { holdTheLoop(entered, release); return 0, nil })
		return err
	})
	<-entered
	ctx, cancel := context.WithTimeout(t.Context(), ms)
	defer cancel()
	for _, want := range []error{context.DeadlineExceeded, sched.ErrLimit} {
		_, err := trace.Fetch(ctx, l)
		assert.ErrorIs(t, err, want)
		assert.ErrorContains(t, err, "nothing is driving the loop")
	}
	close(release)
	require.NoError(t, l.Close())
	_, err := trace.Fetch(t.Context(), l)
	assert.ErrorIs(t, err, sched.ErrClosed)
}

func TestLogGivesEachKindOfEventItsLevel(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		logAt := func(level slog.Level, fn func(*sched.Task) error) string {
			var text bytes.Buffer
			logger := slog.New(slog.NewTextHandler(&text, &slog.HandlerOptions{Level: level}))
			require.NoError(e, e.Simulate(fn, sched.WithObserver(trace.Log(logger))))
			return text.String()
		}
		warnings := logAt(slog.LevelWarn, editor)
		assert.Equal(e, 2, strings.Count(warnings, "\n"))
		assert.Contains(e, warnings, `time=2000-01-01T00:00:00.155Z level=WARN msg="baton: end" task=trace_test.editor/plugins/lint id=5 `+
			`outcome=failed error="timeout: expired" labels.file=main.go`)
		assert.Equal(e, 4, strings.Count(logAt(slog.LevelInfo, editor), "baton: mark"))
		debug := logAt(slog.LevelDebug, editor)
		assert.Contains(e, debug, `msg="baton: cancel" task=trace_test.editor/plugins/autosave id=4 op=Sleep by=5`)
		assert.NotContains(e, debug, "baton: resume")
		assert.Equal(e, read(e, record(e, editor)).Len(), strings.Count(logAt(slog.LevelDebug-4, editor), "\n"))

		var text strings.Builder
		require.NoError(e, e.Simulate(func(t *sched.Task) error {
			t.Mark(hostile)
			_ = t.Scope(looptest.ReturnAfter(0, errors.New(hostile)), sched.Name(hostile), sched.Label(hostile, hostile))
			return t.Checkpoint(hostile)
		}, sched.WithObserver(trace.Log(slog.New(slog.NewJSONHandler(&text, &slog.HandlerOptions{Level: slog.LevelDebug - 4}))))))
		requirePlain(e, text.String())
	})
}

// ownLabels returns the calling goroutine's profile labels.
func ownLabels() string {
	var profile strings.Builder
	_ = pprof.Lookup("goroutine").WriteTo(&profile, 1)
	for group := range strings.SplitSeq(profile.String(), "\n\n") {
		if _, rest, ok := strings.Cut(group, "# labels: "); ok && strings.Contains(group, "trace_test.ownLabels") {
			return rest[:strings.IndexByte(rest, '\n')]
		}
	}
	return "none"
}

func TestProfileLabelsFollowTasksAndScopes(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		note := func(*sched.Task) error { e.Note("%s", ownLabels()); return nil }
		ctx := pprof.WithLabels(e.Context(), pprof.Labels("host", "h"))
		require.NoError(e, sched.Run(ctx, func(t *sched.Task) error {
			for i := range 2 { // the second reuses the first's goroutine
				err := t.Go(func(t *sched.Task) error {
					_ = t.Scope(func(t *sched.Task) error {
						_, err := sched.Offload(t, func(context.Context) (int, error) { return 0, nil })
						return errors.Join(err, note(t))
					}, sched.Name("parse"))
					t.Go(looptest.ReturnAfter(0, nil))
					return note(t)
				}, sched.Name(fmt.Sprint("job", i)), sched.Label(fmt.Sprint("k", i), "v")).Wait(t)
				if err != nil {
					return err
				}
			}
			return t.Loop().Post(func() { _ = note(nil) })
		}, sched.WithEngine(e.Engine), sched.WithObserver(trace.ProfileLabels)))
		e.RequireNotes(
			`{"host":"h", "k0":"v", "scope":"parse", "task":"job0"}`, `{"host":"h", "k0":"v", "task":"job0"}`,
			`{"host":"h", "k1":"v", "scope":"parse", "task":"job1"}`, `{"host":"h", "k1":"v", "task":"job1"}`,
			"none")
	})
}
