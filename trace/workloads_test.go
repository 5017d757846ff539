package trace_test

import (
	"errors"
	"time"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

const ms = time.Millisecond

// hostile is a text that would act on a terminal or a web page if a view did not escape it.
const hostile = "</script><img src=x onerror=alert(1)>\"'\x1b[2J\u009b\u202e\x7f\r\n{{data}}"

// editor simulates a text editor. Its lint plugin times out, which cancels the autosave plugin.
func editor(task *sched.Task) error {
	var buffer primitives.Mutex
	edits := primitives.NewQueue[string](1)

	keyboard := func(task *sched.Task) error {
		for _, key := range []string{"a", "b", "c"} {
			if err := errors.Join(task.Sleep(40*ms), edits.Put(task, key)); err != nil {
				return err
			}
			task.Mark("typed " + key)
		}
		return nil
	}
	autosave := func(task *sched.Task) error {
		task.Defer(looptest.ReturnAfter(15*ms, nil))
		for _, err := range timeout.Tick(task, 35*ms) {
			if err == nil {
				err = buffer.With(task, func() error { return task.Sleep(20 * ms) })
			}
			if err != nil {
				return err
			}
		}
		return nil
	}
	lint := func(task *sched.Task) error {
		for key, err := range edits.All(task) {
			if err == nil {
				err = buffer.With(task, task.Yield)
			}
			if err == nil && key == "c" {
				err = timeout.Do(task, 30*ms, looptest.Hang)
			}
			if err != nil {
				return err
			}
		}
		return nil
	}

	task.Go(keyboard, sched.Name("keyboard"))
	plugins := task.Go(func(task *sched.Task) error {
		task.Go(autosave, sched.Name("autosave"))
		task.Go(lint, sched.Name("lint"), sched.Label("file", "main.go"))
		return nil
	}, sched.Name("plugins"))
	task.Go(looptest.ReturnAfter(60*ms, nil), sched.Name("update check")).Detach()
	task.Loop().AfterFunc(100*ms, func() { task.Loop().Root().Mark("redraw") })
	if err := plugins.Wait(task); !errors.Is(err, timeout.ErrExpired) {
		return errors.Join(looptest.ErrOther, err)
	}
	return nil
}

// mixedWork is a task with a scope, a wake, a timer, a failure, a cancellation, and a callback
// that starts a task which starts another.
func mixedWork(task *sched.Task) error {
	var posted primitives.Event
	task.Go(looptest.Hang, sched.Name("daemon"), sched.Daemon())
	task.Loop().AfterFunc(ms, func() {
		task.Go(func(task *sched.Task) error {
			task.Go(looptest.ReturnAfter(0, nil), sched.Name("inner"))
			return task.Yield()
		}, sched.Name("outer"))
		posted.Set()
	})
	task.Mark("waiting")
	_ = task.Go(looptest.ReturnAfter(ms/2, looptest.ErrBoom), sched.Name("failing")).Wait(task)
	return errors.Join(task.Scope(posted.Wait, sched.Name("scope")), task.Sleep(ms))
}

// yielding returns a task that yields n times.
func yielding(n int) func(*sched.Task) error {
	return func(task *sched.Task) error {
		for ; n > 0; n-- {
			if err := task.Yield(); err != nil {
				return err
			}
		}
		return nil
	}
}

// hangHere is looptest.Hang with a frame in this file. Reports leave out the frames of package
// looptest, since it is part of Baton.
func hangHere(task *sched.Task) error { return looptest.Hang(task) }
