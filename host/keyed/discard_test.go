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

// A record is one line of the log.
type record struct{ Level, Msg, Store, Owner, Job, Error string }

// captureLog redirects slog until the test ends, and returns a function that reads it.
func captureLog(t *testing.T) func() []record {
	var text bytes.Buffer
	logger, writer, flags := slog.Default(), log.Writer(), log.Flags()
	slog.SetDefault(slog.New(slog.NewJSONHandler(&text, nil)))
	t.Cleanup(func() {
		slog.SetDefault(logger)
		log.SetOutput(writer) // SetDefault redirects package log too, and does not undo that.
		log.SetFlags(flags)
	})
	return func() (records []record) {
		for line := range bytes.Lines(text.Bytes()) {
			var r record
			require.NoError(t, json.Unmarshal(line, &r))
			records = append(records, r)
		}
		return records
	}
}

type jobBody = func(*sched.Task) error

// A starter starts one kind of job under the name "job".
type starter func(s *keyed.Store, fn jobBody, opts ...keyed.Option) error

var starters = map[string]starter{
	"Assign": func(s *keyed.Store, fn jobBody, opts ...keyed.Option) error {
		return keyed.Assign(s, "job", then(fn), opts...)
	},
	"Start": func(s *keyed.Store, fn jobBody, opts ...keyed.Option) error {
		return keyed.Start(s, "job", then(fn), func(int, error) {}, opts...)
	},
	"Stream": func(s *keyed.Store, fn jobBody, opts ...keyed.Option) error {
		keyed.Declare(s, keyed.StreamKey[int]("job"))
		batch := func(t *sched.Task) (keyed.Batch[int], error) { return keyed.Batch[int]{}, fn(t) }
		return keyed.Stream(s, "job", batch, opts...)
	},
}

// A discardScene is a store with one running job, which has a timeout of a minute.
type discardScene struct {
	main  *sched.Task
	owner *sched.Job
	store *keyed.Store
	start starter
}

func (d discardScene) replace(opts ...keyed.Option) error {
	return d.start(d.store, looptest.ReturnAfter(0, nil), opts...)
}

// discards has the ways in which a job loses its name.
var discards = map[string]func(discardScene) error{
	"superseded": func(d discardScene) error { return d.replace() },
	"reset":      func(d discardScene) error { return d.replace(keyed.Reset()) },
	"forgotten": func(d discardScene) error {
		keyed.Forget(d.store, "job")
		return nil
	},
	"canceled and superseded": func(d discardScene) error {
		keyed.Cancel(d.store, "job", looptest.ErrOther)
		return d.replace()
	},
	"owner canceled": func(d discardScene) error { return d.owner.Close(d.main) },
}

// discardJob runs fn as a job, has it discarded, and returns the run's error.
func discardJob(e *looptest.Env, config keyed.Config, start starter, discard func(discardScene) error, fn jobBody) error {
	return e.Simulate(func(t *sched.Task) error {
		owner := t.Go(sched.Idle, sched.Name("tab"), sched.Daemon())
		scene := discardScene{main: t, owner: owner, store: keyed.New(owner.Task(), config), start: start}
		require.NoError(e, start(scene.store, fn, keyed.Timeout(time.Minute)))
		require.NoError(e, discard(scene))
		return t.Sleep(time.Hour)
	})
}

// eachDiscard runs test for each kind of job, way to discard it, and engine.
func eachDiscard(t *testing.T, test func(e *looptest.Env, start starter, discard func(discardScene) error)) {
	for kind, start := range starters {
		for way, discard := range discards {
			t.Run(kind+"/"+way, func(t *testing.T) {
				looptest.EachEngine(t, func(e *looptest.Env) { test(e, start, discard) })
			})
		}
	}
}

func failsInCleanup(t *sched.Task) error {
	t.Defer(looptest.ReturnAfter(sec, looptest.ErrBoom))
	return sched.Idle(t)
}

func TestDiscardLogsAFailureOnce(t *testing.T) {
	for name, fn := range map[string]jobBody{
		"body": func(t *sched.Task) error {
			return t.Scope(looptest.ReturnAfter(sec, looptest.ErrBoom), sched.Shielded())
		},
		"unwinding": looptest.SlowCleanup(sec, looptest.ErrBoom),
		"cleanup":   failsInCleanup,
		"child": func(t *sched.Task) error {
			t.Go(looptest.SlowCleanup(sec, looptest.ErrBoom))
			return sched.Idle(t)
		},
	} {
		t.Run(name, func(t *testing.T) {
			eachDiscard(t, func(e *looptest.Env, start starter, discard func(discardScene) error) {
				logged := captureLog(e.T)
				require.NoError(e, discardJob(e, keyed.Config{ID: "page"}, start, discard, fn))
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
	wrapsCause := func(t *sched.Task) error {
		_ = sched.Idle(t)
		return fmt.Errorf("fetching: %w", context.Cause(t))
	}
	eachDiscard(t, func(e *looptest.Env, start starter, discard func(discardScene) error) {
		logged := captureLog(e.T)
		for _, fn := range []jobBody{looptest.ReturnAfter(sec, nil), sched.Idle, looptest.SlowCleanup(sec, nil), wrapsCause} {
			require.NoError(e, discardJob(e, keyed.Config{}, start, discard, fn))
		}
		assert.Empty(e, logged())
	})
}

func TestDiscardGivesAFailureToOnEventInsteadOfTheLog(t *testing.T) {
	eachDiscard(t, func(e *looptest.Env, start starter, discard func(discardScene) error) {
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
	eachDiscard(t, func(e *looptest.Env, start starter, discard func(discardScene) error) {
		logged := captureLog(e.T)
		err := discardJob(e, keyed.Config{}, start, discard, func(t *sched.Task) error {
			_ = sched.Idle(t)
			panic(looptest.ErrBoom)
		})
		assert.ErrorIs(e, err, looptest.ErrBoom)
		assert.Empty(e, logged())
	})
}

func TestDiscardLogsTheRarerFailures(t *testing.T) {
	for name, test := range map[string]struct {
		run  func(*sched.Task, *keyed.Store) error
		want string
	}{
		"after Result.Cancel": {want: "boom", run: func(t *sched.Task, s *keyed.Store) error {
			err := keyed.Assign(s, count, then(failsInCleanup))
			keyed.Get(s, count).Cancel(nil)
			return errors.Join(err, t.Sleep(time.Hour))
		}},
		"as the loop closes": {want: "boom", run: func(_ *sched.Task, s *keyed.Store) error {
			return keyed.Assign(s, count, then(failsInCleanup))
		}},
		"an answer that does not fit": {want: `no value for "count"`, run: func(_ *sched.Task, s *keyed.Store) error {
			return keyed.AssignAll(s, both, looptest.ValueAfter(0, []keyed.Value{}))
		}},
		"a job that never ran": {want: "the task has finished", run: func(t *sched.Task, s *keyed.Store) error {
			finished := t.Go(looptest.ReturnAfter(0, nil)).Task()
			err := keyed.Assign(s, count, looptest.ValueAfter(0, 1), keyed.Supervisor(finished))
			keyed.Forget(s, count)
			return err
		}},
		"a typed nil error": {want: "<nil>", run: func(_ *sched.Task, s *keyed.Store) error {
			return keyed.Assign(s, count, then(looptest.ReturnAfter(0, looptest.ErrTypedNil)))
		}},
	} {
		t.Run(name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				logged := captureLog(e.T)
				require.NoError(e, e.Simulate(func(t *sched.Task) error { return test.run(t, keyed.New(t, keyed.Config{})) }))
				records := logged()
				require.Len(e, records, 1)
				assert.Contains(e, records[0].Error, test.want)
			})
		})
	}
}

func TestDiscardLogsAPanicWhenTheLoopHasNoRoomToReportIt(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		logged := captureLog(e.T)
		err := e.Simulate(func(t *sched.Task) error {
			s := keyed.New(t, keyed.Config{})
			require.NoError(e, keyed.Assign(s, count, func(*sched.Task) (int, error) { panic("bang") }))
			require.NoError(e, keyed.Assign(s, count, looptest.ValueAfter(sec, 1)))
			return t.Sleep(time.Hour)
		}, sched.WithMaxTasks(2))
		assert.ErrorIs(e, err, sched.ErrLimit)
		records := logged()
		require.Len(e, records, 1)
		assert.Contains(e, records[0].Error, "bang")
	})
}

func TestDiscardTakesNoCancellationForACrashBecauseOfItsCause(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		s := keyed.New(t, keyed.Config{})
		require.NoError(e, keyed.Assign(s, count, then(sched.Idle)))
		assert.True(e, keyed.Get(s, count).Cancel(&sched.PanicError{Value: "elsewhere"}))
		return t.Sleep(time.Hour)
	})
}
