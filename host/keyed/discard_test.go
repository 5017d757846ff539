package keyed_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// A logRecord is one line of the log.
type logRecord struct{ Level, Msg, Store, Owner, Job, Error string }

// captureLog redirects slog until the test ends, and returns a function that reads it.
func captureLog(t *testing.T) func() []logRecord {
	var text bytes.Buffer
	logger := slog.Default()
	writer := log.Writer()
	flags := log.Flags()
	slog.SetDefault(slog.New(slog.NewJSONHandler(&text, nil)))
	t.Cleanup(func() {
		slog.SetDefault(logger)
		log.SetOutput(writer) // SetDefault redirects package log too, and does not undo that.
		log.SetFlags(flags)
	})
	return func() (records []logRecord) {
		for line := range bytes.Lines(text.Bytes()) {
			var r logRecord
			require.NoError(t, json.Unmarshal(line, &r))
			records = append(records, r)
		}
		return records
	}
}

// A startFunc starts one kind of job under the name "job".
type startFunc func(s *keyed.Store, fn taskFunc, opts ...keyed.Option) error

var jobKinds = []struct {
	name  string
	start startFunc
}{
	{"Assign", func(s *keyed.Store, fn taskFunc, opts ...keyed.Option) error {
		return keyed.Assign(s, "job", returning7(fn), opts...)
	}},
	{"Start", func(s *keyed.Store, fn taskFunc, opts ...keyed.Option) error {
		return keyed.Start(s, "job", returning7(fn), func(int, error) {}, opts...)
	}},
	{"Stream", func(s *keyed.Store, fn taskFunc, opts ...keyed.Option) error {
		keyed.Declare(s, keyed.StreamKey[int]("job"))
		batch := func(task *sched.Task) (keyed.Batch[int], error) { return keyed.Batch[int]{}, fn(task) }
		return keyed.Stream(s, "job", batch, opts...)
	}},
}

// A discardFixture is a store with one running job, which has a timeout of a minute.
type discardFixture struct {
	main  *sched.Task
	owner *sched.Job
	store *keyed.Store
	start startFunc
}

// replace starts a second job with the same name.
func (d discardFixture) replace(opts ...keyed.Option) error {
	return d.start(d.store, looptest.ReturnAfter(0, nil), opts...)
}

// A discardFunc makes the fixture's job lose the right to deliver its result.
type discardFunc func(discardFixture) error

var waysToDiscard = []struct {
	name    string
	discard discardFunc
}{
	{"superseded", func(d discardFixture) error { return d.replace() }},
	{"reset", func(d discardFixture) error { return d.replace(keyed.Reset()) }},
	{"forgotten", func(d discardFixture) error {
		keyed.Forget(d.store, "job")
		return nil
	}},
	{"canceled and superseded", func(d discardFixture) error {
		keyed.Cancel(d.store, "job", looptest.ErrOther)
		return d.replace()
	}},
	{"owner canceled", func(d discardFixture) error { return d.owner.Close(d.main) }},
}

// discardJob runs fn as a job, has it discarded, and returns the run's error.
func discardJob(e *looptest.Env, config keyed.Config, start startFunc, discard discardFunc, fn taskFunc) error {
	return e.Simulate(func(task *sched.Task) error {
		owner := task.Go(sched.Idle, sched.Name("tab"), sched.Daemon())
		fixture := discardFixture{main: task, owner: owner, store: keyed.New(owner.Task(), config), start: start}
		require.NoError(e, start(fixture.store, fn, keyed.Timeout(time.Minute)))
		require.NoError(e, discard(fixture))
		return task.Sleep(time.Hour)
	})
}

// eachDiscard runs test for each kind of job, way to discard it, and engine.
func eachDiscard(t *testing.T, test func(e *looptest.Env, start startFunc, discard discardFunc)) {
	for _, kind := range jobKinds {
		for _, way := range waysToDiscard {
			t.Run(kind.name+"/"+way.name, func(t *testing.T) {
				looptest.EachEngine(t, func(e *looptest.Env) { test(e, kind.start, way.discard) })
			})
		}
	}
}

func failsInCleanup(task *sched.Task) error {
	task.Defer(looptest.ReturnAfter(sec, looptest.ErrBoom))
	return sched.Idle(task)
}

func TestDiscardLogsAFailureOnce(t *testing.T) {
	for _, tc := range []struct {
		name string
		fn   taskFunc
	}{
		{"body", func(task *sched.Task) error {
			return task.Scope(looptest.ReturnAfter(sec, looptest.ErrBoom), sched.Shielded())
		}},
		{"unwinding", looptest.SlowCleanup(sec, looptest.ErrBoom)},
		{"cleanup", failsInCleanup},
		{"child", func(task *sched.Task) error {
			task.Go(looptest.SlowCleanup(sec, looptest.ErrBoom))
			return sched.Idle(task)
		}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			eachDiscard(t, func(e *looptest.Env, start startFunc, discard discardFunc) {
				logged := captureLog(e.T)
				require.NoError(e, discardJob(e, keyed.Config{ID: "page"}, start, discard, tc.fn))
				records := logged()
				require.Len(e, records, 1)
				got := records[0]
				assert.Equal(e, []string{"ERROR", "baton: a discarded keyed job failed", "page", "job"},
					[]string{got.Level, got.Msg, got.Store, got.Job})
				assert.Regexp(e, "/tab$", got.Owner)
				assert.Regexp(e, "boom$", got.Error)
			})
		})
	}
}

func TestDiscardLogsNoSuccessOrCleanCancellation(t *testing.T) {
	wrapsCause := func(task *sched.Task) error {
		_ = sched.Idle(task)
		return fmt.Errorf("fetching: %w", context.Cause(task))
	}
	eachDiscard(t, func(e *looptest.Env, start startFunc, discard discardFunc) {
		logged := captureLog(e.T)
		for _, fn := range []taskFunc{
			looptest.ReturnAfter(sec, nil),
			sched.Idle,
			looptest.SlowCleanup(sec, nil),
			wrapsCause,
		} {
			require.NoError(e, discardJob(e, keyed.Config{}, start, discard, fn))
		}
		assert.Empty(e, logged())
	})
}

func TestDiscardGivesAFailureToOnEventInsteadOfTheLog(t *testing.T) {
	eachDiscard(t, func(e *looptest.Env, start startFunc, discard discardFunc) {
		logged := captureLog(e.T)
		var kinds []keyed.EventKind
		config := keyed.Config{OnEvent: func(event keyed.Event) {
			if errors.Is(event.Err, looptest.ErrBoom) {
				kinds = append(kinds, event.Kind)
			}
		}}
		require.NoError(e, discardJob(e, config, start, discard, failsInCleanup))
		assert.Equal(e, []keyed.EventKind{keyed.EventDiscard}, kinds)
		assert.Empty(e, logged())
	})
}

func TestDiscardGivesAPanicToTheErrorHandlerInsteadOfTheLog(t *testing.T) {
	eachDiscard(t, func(e *looptest.Env, start startFunc, discard discardFunc) {
		logged := captureLog(e.T)
		err := discardJob(e, keyed.Config{}, start, discard, func(task *sched.Task) error {
			_ = sched.Idle(task)
			panic(looptest.ErrBoom)
		})
		assert.ErrorIs(e, err, looptest.ErrBoom)
		assert.Empty(e, logged())
	})
}

func TestDiscardLogsUnusualFailures(t *testing.T) {
	for _, tc := range []struct {
		name string
		want string
		run  func(*sched.Task, *keyed.Store) error
	}{
		{name: "after Result.Cancel", want: "boom", run: func(task *sched.Task, s *keyed.Store) error {
			err := keyed.Assign(s, count, returning7(failsInCleanup))
			keyed.Get(s, count).Cancel(nil)
			return errors.Join(err, task.Sleep(time.Hour))
		}},
		{name: "as the loop closes", want: "boom", run: func(_ *sched.Task, s *keyed.Store) error {
			return keyed.Assign(s, count, returning7(failsInCleanup))
		}},
		{name: "missing values", want: `no value for "count"`, run: func(_ *sched.Task, s *keyed.Store) error {
			return keyed.AssignAll(s, countAndTitle, looptest.ValueAfter(0, []keyed.Value{}))
		}},
		{name: "never started", want: "the task has finished", run: func(task *sched.Task, s *keyed.Store) error {
			finished := task.Go(looptest.ReturnAfter(0, nil)).Task()
			err := keyed.Assign(s, count, looptest.ValueAfter(0, 1), keyed.Supervisor(finished))
			keyed.Forget(s, count)
			return err
		}},
		{name: "a typed nil error", want: "<nil>", run: func(_ *sched.Task, s *keyed.Store) error {
			return keyed.Assign(s, count, returning7(looptest.ReturnAfter(0, looptest.ErrTypedNil)))
		}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				logged := captureLog(e.T)
				require.NoError(e, e.Simulate(func(task *sched.Task) error {
					return tc.run(task, keyed.New(task, keyed.Config{}))
				}))
				records := logged()
				require.Len(e, records, 1)
				assert.Contains(e, records[0].Error, tc.want)
			})
		})
	}
}

func TestDiscardLogsAPanicWhenTheLoopHasNoRoomToReportIt(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		logged := captureLog(e.T)
		err := e.Simulate(func(task *sched.Task) error {
			s := keyed.New(task, keyed.Config{})
			require.NoError(e, keyed.Assign(s, count, func(*sched.Task) (int, error) { panic("bang") }))
			require.NoError(e, keyed.Assign(s, count, looptest.ValueAfter(sec, 1)))
			return task.Sleep(time.Hour)
		}, sched.WithMaxTasks(2))
		assert.ErrorIs(e, err, sched.ErrLimit)
		records := logged()
		require.Len(e, records, 1)
		assert.Contains(e, records[0].Error, "bang")
	})
}

func TestDiscardDoesNotMistakeACancelReasonForACrash(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		s := keyed.New(task, keyed.Config{})
		require.NoError(e, keyed.Assign(s, count, returning7(sched.Idle)))
		assert.True(e, keyed.Get(s, count).Cancel(&sched.PanicError{Value: "elsewhere"}))
		return task.Sleep(time.Hour)
	})
}

func TestDiscardReportsACrashUnderTheNameOfTheJob(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(task *sched.Task) error {
			v := newView(e, task, task)
			v.assign(returning7(looptest.ReturnAfter(sec, looptest.ErrOther)))
			v.assign(returning7(func(task *sched.Task) error {
				_ = task.Sleep(sec)
				panic(looptest.ErrBoom)
			}))
			v.assign(looptest.ValueAfter(0, 1))
			v.finishJobs()
			return nil
		})
		assert.ErrorIs(e, err, looptest.ErrBoom)
		assert.ErrorContains(e, err, "discarded count")
		assert.NotErrorIs(e, err, looptest.ErrOther)
	})
}
