package keyed_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	. "github.com/baton/baton/host/keyed"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

const (
	sec = time.Second

	count Key[int]       = "count"
	title Key[string]    = "title"
	feed  StreamKey[int] = "feed"
)

var both = []AnyKey{count, title}

// A view is a store that notes each change with what it would then draw.
type view struct {
	*looptest.Env
	*Store
	t      *sched.Task
	events []Event
}

func withView(t *testing.T, fn func(v *view)) {
	t.Helper()
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error { fn(newView(e, t, t)); return nil })
}

func newView(e *looptest.Env, t, owner *sched.Task) *view {
	v := &view{Env: e, t: t}
	v.Store = New(owner, Config{
		ID:       "page 1",
		OnChange: func(_ *Store, names []string) { e.Note("%s: %s", strings.Join(names, "+"), v.draw()) },
		OnEvent:  func(event Event) { v.events = append(v.events, event) },
	})
	return v
}

func show[T any](r Result[T]) string {
	text := r.Status.String()
	if r.HasValue {
		text += fmt.Sprintf(" %v", r.Value)
	}
	if r.Err != nil {
		text += fmt.Sprintf(" (%v)", r.Err)
	}
	return text
}

func (v *view) draw() string {
	var parts []string
	items, status := Items(v.Store, feed)
	for _, part := range []string{show(Get(v.Store, count)), show(Get(v.Store, title)), fmt.Sprint(show(status), " ", items)} {
		if !strings.HasPrefix(part, "unset") {
			parts = append(parts, part)
		}
	}
	return strings.Join(parts, ", ")
}

func (v *view) pass(d time.Duration) { require.NoError(v, v.t.Sleep(d)) }

// settle lets every job end, and forget clears what has been noted.
func (v *view) settle() { v.pass(time.Hour) }

func (v *view) forget() { v.settle(); v.Notes, v.events = nil, nil }

func (v *view) assign(fn func(*sched.Task) (int, error), opts ...Option) {
	require.NoError(v, Assign(v.Store, count, fn, opts...))
}

func (v *view) assignBoth(d time.Duration, n int, text string, opts ...Option) {
	require.NoError(v, AssignAll(v.Store, both, looptest.ValueAfter(d, []Value{title.With(text), count.With(n)}), opts...))
}

func (v *view) start(fn func(*sched.Task) (int, error), opts ...Option) {
	require.NoError(v, Start(v.Store, "warm", fn, func(n int, err error) { v.Note("handled %d %v", n, err) }, opts...))
}

func (v *view) wantEvents(want string) {
	v.Helper()
	var types []string
	for _, event := range v.events {
		types = append(types, event.Kind.String())
	}
	require.Equal(v, want, strings.Join(types, " "))
}

// then gives 7 with whatever error fn does.
func then(fn func(*sched.Task) error) func(*sched.Task) (int, error) {
	return func(t *sched.Task) (int, error) { return 7, fn(t) }
}
