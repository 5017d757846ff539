// Package looptest runs tests on both engines, and provides the small tasks that tests are built
// from.
//
// Most tests call [Virtual], which runs a main task in virtual time, or [EachEngine], which leaves
// the loop to the test. Tasks record what they do with [Env.Note], and the test then checks that
// log with [Env.RequireNotes].
package looptest

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/internal/virtualtime"
	"github.com/baton/baton/sched"
)

// Engines lists every engine.
var Engines = []coro.Engine{coro.Handoff, coro.Direct}

// Epoch is when virtual time starts.
var Epoch = virtualtime.Epoch

// ErrBoom and ErrOther are two distinct errors for tasks to fail with.
var (
	ErrBoom  = errors.New("boom")
	ErrOther = errors.New("other")
)

// An Env is a test on one engine, with a log of what its tasks did. It embeds the *testing.T so
// that it is a [testing.TB] itself, and can be passed to assertions.
type Env struct {
	*testing.T
	Engine coro.Engine
	Notes  []string
}

// EachEngine runs fn as a subtest on each engine.
func EachEngine(t *testing.T, fn func(e *Env)) {
	t.Helper()
	for _, engine := range Engines {
		t.Run(engine.String(), func(t *testing.T) { fn(&Env{T: t, Engine: engine}) })
	}
}

// InBubble is like [EachEngine], but runs fn in a bubble of package synctest. There the real clock
// is exact and costs no time, and a hang fails the test at once.
func InBubble(t *testing.T, fn func(e *Env)) {
	t.Helper()
	EachEngine(t, func(e *Env) {
		synctest.Test(e.T, func(t *testing.T) { fn(&Env{T: t, Engine: e.Engine}) })
	})
}

// SkipOnWasm skips the test on wasm. The feature is what the test needs and wasm lacks.
func SkipOnWasm(tb testing.TB, feature string) {
	if runtime.GOARCH == "wasm" {
		tb.Skip("wasm has no " + feature)
	}
}

// Virtual runs fn as a main task in virtual time on each engine. The test fails if the run
// returns an error.
func Virtual(t *testing.T, fn func(e *Env, task *sched.Task) error) {
	t.Helper()
	EachEngine(t, func(e *Env) {
		require.NoError(e, e.Simulate(func(task *sched.Task) error { return fn(e, task) }))
	})
}

// Simulate calls [sched.Run] with the test's engine, in virtual time.
func (e *Env) Simulate(fn func(*sched.Task) error, opts ...sched.LoopOption) error {
	return e.Real(fn, append(opts, sched.WithVirtualTime())...)
}

// Real calls [sched.Run] with the test's engine. It uses the real clock, unless an option sets
// another.
func (e *Env) Real(fn func(*sched.Task) error, opts ...sched.LoopOption) error {
	return sched.Run(context.Background(), fn, append(opts, sched.WithEngine(e.Engine))...)
}

// Loop returns a new loop on the test's engine. The loop is closed when the test ends, and the test
// fails if that returns an error.
func (e *Env) Loop(opts ...sched.LoopOption) *sched.Loop {
	loop := sched.NewLoop(append(opts, sched.WithEngine(e.Engine))...)
	e.Cleanup(func() { require.NoError(e, loop.Close()) })
	return loop
}

// Note adds a line to the log.
func (e *Env) Note(format string, args ...any) {
	e.Notes = append(e.Notes, fmt.Sprintf(format, args...))
}

// RequireNotes stops the test unless the log is exactly the given lines.
func (e *Env) RequireNotes(want ...string) {
	e.Helper()
	require.Equal(e, want, e.Notes)
}

// NoteAfter returns a task that sleeps for d, if it is positive, and then notes text.
func (e *Env) NoteAfter(d time.Duration, text string) func(*sched.Task) error {
	return func(t *sched.Task) error {
		if err := ReturnAfter(d, nil)(t); err != nil {
			return err
		}
		e.Note("%s", text)
		return nil
	}
}

// ReturnAfter returns a task that sleeps for d, if it is positive, and then returns result.
func ReturnAfter(d time.Duration, result error) func(*sched.Task) error {
	return func(t *sched.Task) error {
		if d > 0 {
			if err := t.Sleep(d); err != nil {
				return err
			}
		}
		return result
	}
}

// ValueAfter returns a task that sleeps for d, if it is positive, and then returns v.
func ValueAfter[T any](d time.Duration, v T) func(*sched.Task) (T, error) {
	return func(t *sched.Task) (zero T, err error) {
		if err := ReturnAfter(d, nil)(t); err != nil {
			return zero, err
		}
		return v, nil
	}
}

// Hang is a task that waits until it is interrupted.
func Hang(t *sched.Task) error { return t.Sleep(sched.Forever) }

// SlowCleanup returns a task that waits until it is interrupted, then sleeps for d in a shielded
// scope, and then returns result.
func SlowCleanup(d time.Duration, result error) func(*sched.Task) error {
	return func(t *sched.Task) error {
		_ = Hang(t)
		return t.Scope(ReturnAfter(d, result), sched.Shielded())
	}
}

// Spin is a task that yields until it is interrupted.
func Spin(t *sched.Task) error {
	for {
		if err := t.Yield(); err != nil {
			return err
		}
	}
}

// Elapsed returns how much virtual time has passed since [Epoch].
func Elapsed(t *sched.Task) time.Duration { return t.Now().Sub(Epoch) }

// Here returns "file:line" for the line that is offset lines below the call.
func Here(offset int) string {
	_, file, line, _ := runtime.Caller(1)
	return fmt.Sprintf("%s:%d", file, line+offset)
}

// PanicText calls fn, and returns the text of its panic, or "" if it does not panic.
func PanicText(fn func()) (text string) {
	defer func() {
		if value := recover(); value != nil {
			text = fmt.Sprint(value)
		}
	}()
	fn()
	return ""
}

// IsChildError reports whether err contains a *sched.ChildError.
func IsChildError(err error) bool {
	_, ok := errors.AsType[*sched.ChildError](err)
	return ok
}
