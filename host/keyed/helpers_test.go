package keyed_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

const (
	sec = time.Second

	count keyed.Key[int]       = "count"
	title keyed.Key[string]    = "title"
	feed  keyed.StreamKey[int] = "feed"
)

var countAndTitle = []keyed.AnyKey{count, title}

type (
	taskFunc = func(*sched.Task) error
	intFunc  = func(*sched.Task) (int, error)
)

// A view is a store under test. At each change it notes the changed names and what it would draw.
type view struct {
	env    *looptest.Env
	store  *keyed.Store
	task   *sched.Task // the test's main task
	events []keyed.Event
}

// withView runs fn in virtual time on each engine, with a view that the main task owns.
func withView(t *testing.T, fn func(v *view)) {
	t.Helper()
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		fn(newView(e, task, task))
		return nil
	})
}

func newView(e *looptest.Env, task, owner *sched.Task) *view {
	v := &view{env: e, task: task}
	v.store = keyed.New(owner, keyed.Config{
		ID:       "page 1",
		OnChange: func(_ *keyed.Store, names []string) { e.Note("%s: %s", strings.Join(names, "+"), v.draw()) },
		OnEvent:  func(event keyed.Event) { v.events = append(v.events, event) },
	})
	return v
}

// describe returns a result's status, followed by its value and its error if it has them.
func describe[T any](r keyed.Result[T]) string {
	text := r.Status.String()
	if r.HasValue {
		text += fmt.Sprintf(" %v", r.Value)
	}
	if r.Err != nil {
		text += fmt.Sprintf(" (%v)", r.Err)
	}
	return text
}

// draw describes count, title and feed, leaving out any that are unset.
func (v *view) draw() string {
	items, status := keyed.Items(v.store, feed)
	parts := []string{
		describe(keyed.Get(v.store, count)),
		describe(keyed.Get(v.store, title)),
		fmt.Sprint(describe(status), " ", items),
	}
	parts = slices.DeleteFunc(parts, func(part string) bool { return strings.HasPrefix(part, "unset") })
	return strings.Join(parts, ", ")
}

func (v *view) sleep(d time.Duration) { require.NoError(v.env, v.task.Sleep(d)) }

// finishJobs sleeps long enough for every job to end.
func (v *view) finishJobs() { v.sleep(time.Hour) }

// clearHistory lets every job end, and then clears the notes and events.
func (v *view) clearHistory() {
	v.finishJobs()
	v.env.Notes = nil
	v.events = nil
}

// assign starts a job for count.
func (v *view) assign(fn intFunc, opts ...keyed.Option) {
	require.NoError(v.env, keyed.Assign(v.store, count, fn, opts...))
}

// assignBoth starts a job that, after d, sets count to n and title to text.
func (v *view) assignBoth(d time.Duration, n int, text string, opts ...keyed.Option) {
	fn := looptest.ValueAfter(d, []keyed.Value{title.With(text), count.With(n)})
	require.NoError(v.env, keyed.AssignAll(v.store, countAndTitle, fn, opts...))
}

// start starts a job named "warm", whose handler notes the result.
func (v *view) start(fn intFunc, opts ...keyed.Option) {
	handle := func(n int, err error) { v.env.Note("handled %d %v", n, err) }
	require.NoError(v.env, keyed.Start(v.store, "warm", fn, handle, opts...))
}

// requireEvents requires the kinds of the events so far, separated by spaces, to equal want.
func (v *view) requireEvents(want string) {
	v.env.Helper()
	var kinds []string
	for _, event := range v.events {
		kinds = append(kinds, event.Kind.String())
	}
	require.Equal(v.env, want, strings.Join(kinds, " "))
}

// returning7 returns a job's function that runs fn, and returns the value 7 with fn's error.
func returning7(fn taskFunc) intFunc {
	return func(task *sched.Task) (int, error) { return 7, fn(task) }
}
