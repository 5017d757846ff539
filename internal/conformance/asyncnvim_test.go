package conformance_test

import (
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// These tests check that Baton behaves as async.nvim, a structured concurrency library for Neovim,
// does in the situations that describe that library's model.

// sleepInALoop is a task that sleeps for 10 ms at a time until it is interrupted.
var sleepInALoop = repeatUntilError(looptest.ReturnAfter(10*ms, nil))

// compute stands for long synchronous work, during which other goroutines may run.
func compute() {
	for range 100 {
		runtime.Gosched()
	}
}

func TestAsyncNvimGuarantees(t *testing.T) {
	checkBehaviors(t, []behavior{
		{"parents wait for children", func(e *looptest.Env, task *sched.Task) {
			parent := task.Go(func(task *sched.Task) error {
				task.Go(looptest.ReturnAfter(100*ms, nil))
				task.Go(looptest.ReturnAfter(50*ms, nil))
				e.Note("done")
				return nil
			})
			e.RequireNotes("done")
			assert.NoError(e, parent.Wait(task))
			assert.Equal(e, 100*ms, looptest.Elapsed(task))
		}},
		{"errors propagate up", func(e *looptest.Env, task *sched.Task) {
			var slow *sched.Job
			parent := task.Go(func(task *sched.Task) error {
				task.Go(looptest.ReturnAfter(10*ms, looptest.ErrBoom))
				slow = task.Go(looptest.ReturnAfter(sec, nil))
				return task.Sleep(100 * ms)
			})
			assert.ErrorIs(e, parent.Wait(task), looptest.ErrBoom)
			assert.True(e, slow.Canceled())
			assert.Equal(e, 10*ms, looptest.Elapsed(task))
		}},
		{"cancellation propagates down", func(e *looptest.Env, task *sched.Task) {
			job := task.Go(func(task *sched.Task) error {
				task.Go(e.NoteAfter(sec, "child"))
				return e.NoteAfter(100*ms, "parent")(task)
			})
			assert.NoError(e, job.Close(task))
			e.RequireNotes()
		}},
		{"a task is the scope of those it starts", func(e *looptest.Env, task *sched.Task) {
			assert.Same(e, task, task.Go(looptest.ReturnAfter(ms, nil)).Task().Parent())
		}},
		{"the parent is where a task starts, not where it is awaited", func(e *looptest.Env, task *sched.Task) {
			top := task.Loop().Go(looptest.ReturnAfter(50*ms, nil))
			job := task.Go(func(task *sched.Task) error {
				task.Go(looptest.ReturnAfter(100*ms, nil))
				return top.Wait(task)
			})
			assert.NoError(e, job.Wait(task))
			assert.Same(e, task.Loop().Root(), top.Task().Parent())
			assert.Equal(e, 100*ms, looptest.Elapsed(task))
		}},
		{"a detached task is not waited for", func(e *looptest.Env, task *sched.Task) {
			var background *sched.Job
			job := task.Go(func(task *sched.Task) error {
				background = task.Go(looptest.Hang).Detach()
				return nil
			})
			assert.NoError(e, job.Wait(task))
			assert.Equal(e, sched.Awaiting, background.Status())
		}},
		{"plain functions suspend at any depth", func(e *looptest.Env, task *sched.Task) {
			fetch := func(id int) (string, error) { return looptest.ValueAfter(ms, fmt.Sprint("user ", id))(task) }
			display := func(id int) {
				name, err := fetch(id)
				e.Note("%s %v", name, err)
			}
			display(123)
			e.RequireNotes("user 123 <nil>")
		}},
		{"a task starts at once", func(e *looptest.Env, task *sched.Task) {
			job := task.Go(func(task *sched.Task) error {
				e.Note("at once")
				defer e.Note("a tick later")
				return task.Yield()
			})
			e.Note("starter")
			assert.NoError(e, job.Wait(task))
			e.RequireNotes("at once", "starter", "a tick later")
		}},
	})
}

func TestAsyncNvimErrors(t *testing.T) {
	checkBehaviors(t, []behavior{
		{"a failure ends the parent's sleep and an endless sibling", func(e *looptest.Env, task *sched.Task) {
			err := task.Scope(func(task *sched.Task) error {
				task.Go(looptest.ReturnAfter(50*ms, looptest.ErrBoom))
				task.Go(sleepInALoop)
				return task.Sleep(100 * ms)
			})
			assert.ErrorIs(e, err, looptest.ErrBoom)
			assert.Equal(e, 50*ms, looptest.Elapsed(task))
		}},
		{"synchronous code is not interrupted", func(e *looptest.Env, task *sched.Task) {
			child := task.Go(looptest.ReturnAfter(10*ms, looptest.ErrBoom))
			compute()
			assert.Equal(e, sched.Awaiting, child.Status())
			assert.ErrorIs(e, task.Sleep(sec), looptest.ErrBoom)
			assert.Equal(e, 10*ms, looptest.Elapsed(task))
		}},
		{"an early failure is caught at the next wait", func(e *looptest.Env, task *sched.Task) {
			task.Go(looptest.ReturnAfter(0, looptest.ErrBoom))
			compute()
			assert.ErrorIs(e, task.Sleep(ms), looptest.ErrBoom)
		}},
		{"errors are edge-triggered", func(e *looptest.Env, task *sched.Task) {
			task.Go(looptest.ReturnAfter(10*ms, looptest.ErrBoom))
			assert.ErrorIs(e, task.Sleep(100*ms), looptest.ErrBoom)
			assert.NoError(e, task.Sleep(ms))
		}},
		{"cancellation is level-triggered", func(e *looptest.Env, task *sched.Task) {
			job := task.Go(func(task *sched.Task) error {
				e.Note("%v, %v", task.Sleep(100*ms), task.Sleep(ms))
				return nil
			})
			assert.NoError(e, job.Close(task))
			e.RequireNotes("task canceled, task canceled")
		}},
		{"a loop outlives errors but not cancellation", func(e *looptest.Env, task *sched.Task) {
			job := task.Go(func(task *sched.Task) error {
				task.Go(looptest.ReturnAfter(15*ms, looptest.ErrBoom))
				for task.Err() == nil {
					if err := task.Sleep(10 * ms); looptest.IsChildError(err) {
						e.Note("handled")
					}
				}
				e.Note("shut down")
				return nil
			})
			assert.NoError(e, errors.Join(task.Sleep(sec), job.Close(task)))
			e.RequireNotes("handled", "shut down")
		}},
		{"a protected wait returns the failure", func(e *looptest.Env, task *sched.Task) {
			job := task.Loop().Go(looptest.ReturnAfter(0, looptest.ErrBoom), sched.Captured())
			_, err := timeout.Await(task, sec, job)
			assert.Same(e, looptest.ErrBoom, err)
		}},
	})
}

func TestAsyncNvimCancellationAndResources(t *testing.T) {
	checkBehaviors(t, []behavior{
		{"closing interrupts a sleep", func(e *looptest.Env, task *sched.Task) {
			assert.NoError(e, task.Go(e.NoteAfter(sec, "slept")).Close(task))
			assert.Zero(e, looptest.Elapsed(task))
			e.RequireNotes()
		}},
		{"closing does not interrupt a computation", func(e *looptest.Env, task *sched.Task) {
			job := task.Go(func(task *sched.Task) error {
				compute()
				e.Note("computed")
				return e.NoteAfter(10*ms, "slept")(task)
			})
			job.Cancel(nil)
			assert.NoError(e, task.Sleep(ms))
			e.RequireNotes("computed")
		}},
		{"closing reaches grandchildren", func(e *looptest.Env, task *sched.Task) {
			var grandchild *sched.Job
			job := task.Go(func(task *sched.Task) error {
				task.Go(func(task *sched.Task) error {
					grandchild = task.Go(sleepInALoop)
					return grandchild.Wait(task)
				})
				task.Go(sleepInALoop)
				return task.Sleep(100 * ms)
			})
			assert.NoError(e, job.Close(task))
			assert.True(e, grandchild.Canceled())
		}},
		{"a task sees that it is closing and cleans up", func(e *looptest.Env, task *sched.Task) {
			job := task.Go(func(task *sched.Task) error {
				for task.Err() == nil {
					e.Note("work")
					_ = task.Sleep(100 * ms)
				}
				e.Note("cleanup")
				return nil
			})
			assert.NoError(e, errors.Join(task.Sleep(150*ms), job.Close(task)))
			e.RequireNotes("work", "work", "cleanup")
		}},
		{"an awaited timer is closed, fired or not", func(e *looptest.Env, task *sched.Task) {
			await := func(task *sched.Task) error {
				_, err := sched.Await(task, func(resume func(int, error) bool) io.Closer {
					timer := task.Loop().AfterFunc(sec, func() { resume(0, nil) })
					return sched.CloserFunc(func() { e.Note("stopped %v", timer.Stop()) })
				})
				return err
			}
			assert.NoError(e, errors.Join(await(task), task.Go(await).Close(task)))
			e.RequireNotes("stopped false", "stopped true")
		}},
		{"a file is closed when its processing fails", func(e *looptest.Env, task *sched.Task) {
			assert.Same(e, looptest.ErrBoom, task.Scope(func(task *sched.Task) error {
				task.Own(sched.CloserFunc(func() { e.Note("closed") }))
				return looptest.ErrBoom
			}))
			e.RequireNotes("closed")
		}},
		{"a shared resource is closed after the workers", func(e *looptest.Env, task *sched.Task) {
			assert.NoError(e, task.Scope(func(task *sched.Task) error {
				task.Own(sched.CloserFunc(func() { e.Note("closed after %d", len(e.Notes)) }))
				for range 10 {
					task.Go(e.NoteAfter(ms, "batch"))
				}
				return nil
			}))
			assert.Contains(e, e.Notes, "closed after 10")
		}},
	})
}

// checkSemaphore has the tasks each hold one of the permits for a second.
func checkSemaphore(e *looptest.Env, task *sched.Task, tasks, permits int) {
	sem := primitives.NewSemaphore(permits)
	assert.NoError(e, task.Scope(func(task *sched.Task) error {
		for range tasks {
			task.Go(func(task *sched.Task) error {
				return sem.With(task, func() error { return task.Sleep(sec) })
			})
		}
		return nil
	}))
	batches := (tasks + permits - 1) / permits
	assert.Equal(e, time.Duration(batches)*sec, looptest.Elapsed(task))
}

// A pipeline passes the numbers from 1 to 100 through a queue to workers, which need a permit and
// a second for each.
type pipeline struct{ capacity, workers, permits int }

func (p pipeline) check(e *looptest.Env, task *sched.Task) {
	queue := primitives.NewQueue[int](p.capacity)
	sem := primitives.NewSemaphore(p.permits)
	task.Go(func(task *sched.Task) error {
		task.Own(queue)
		for i := 1; i <= 100; i++ {
			if err := queue.Put(task, i); err != nil {
				return err
			}
		}
		return nil
	})
	sum := 0
	worker := func(task *sched.Task) error {
		for item, getErr := range queue.All(task) {
			workErr := sem.With(task, func() error {
				sum += item
				return task.Sleep(sec)
			})
			assert.NoError(e, errors.Join(getErr, workErr))
		}
		return nil
	}
	assert.NoError(e, task.Scope(func(task *sched.Task) error {
		for range p.workers {
			task.Go(worker)
		}
		return nil
	}))
	assert.Equal(e, 5050, sum)
	assert.Equal(e, time.Duration(100/p.permits)*sec, looptest.Elapsed(task))
}

func TestAsyncNvimPrimitives(t *testing.T) {
	checkBehaviors(t, []behavior{
		{"a future bridges a callback", func(e *looptest.Env, task *sched.Task) {
			var future primitives.Future[string]
			task.Loop().AfterFunc(ms, func() { future.Resolve("result") })
			future.OnDone(task.Loop(), func(v string, _ error) { e.Note("got %s", v) })
			assert.NoError(e, task.Sleep(sec))
			e.RequireNotes("got result")
		}},
		{"an event wakes all its waiters", func(e *looptest.Env, task *sched.Task) {
			var event primitives.Event
			for range 5 {
				task.Go(func(task *sched.Task) error {
					defer func() { e.Note("%v", looptest.Elapsed(task)) }()
					return event.Wait(task)
				})
			}
			task.Go(func(task *sched.Task) error {
				defer event.Set()
				return task.Sleep(100 * ms)
			})
			assert.NoError(e, task.Sleep(sec))
			e.RequireNotes(slices.Repeat([]string{"100ms"}, 5)...)
		}},
		{
			"a bounded queue joins producer and consumer",
			pipeline{capacity: 10, workers: 1, permits: 1}.check,
		},
		{
			"a queue and a semaphore make a worker pool",
			pipeline{capacity: primitives.Unbounded, workers: 10, permits: 5}.check,
		},
		{"a semaphore admits three of ten", func(e *looptest.Env, task *sched.Task) {
			checkSemaphore(e, task, 10, 3)
		}},
		{"a semaphore admits five of a hundred", func(e *looptest.Env, task *sched.Task) {
			checkSemaphore(e, task, 100, 5)
		}},
	})
}

func TestAsyncNvimPatterns(t *testing.T) {
	checkBehaviors(t, []behavior{
		{"children race to complete their parent", func(e *looptest.Env, task *sched.Task) {
			var parent *sched.Handle[string]
			source := func(d time.Duration, v string) taskFunc {
				return func(task *sched.Task) error {
					err := task.Sleep(d)
					won := false
					if err == nil {
						won = parent.Complete(v)
					}
					e.Note("%s %v", v, won)
					return err
				}
			}
			parent = sched.Spawn(task, func(task *sched.Task) (string, error) {
				task.Go(source(ms, "cache"))
				task.Go(source(sec, "network"))
				return sched.Await(task, func(func(string, error) bool) io.Closer { return nil })
			})
			v, err := parent.Await(task)
			assert.NoError(e, err)
			assert.Equal(e, "cache", v)
			e.RequireNotes("cache true", "network false")
		}},
		{"a timeout closes a long operation", func(e *looptest.Env, task *sched.Task) {
			job := task.Loop().Go(looptest.Hang)
			_, err := timeout.AwaitOrCancel(task, 5*sec, job)
			assert.ErrorIs(e, err, timeout.ErrExpired)
			assert.True(e, job.Canceled())
		}},
		{"background work stops when it is closed", func(e *looptest.Env, task *sched.Task) {
			background := task.Loop().Go(func(task *sched.Task) error {
				task.Defer(e.NoteAfter(0, "cleanup"))
				return sleepInALoop(task)
			})
			assert.NoError(e, errors.Join(task.Sleep(sec), background.Close(task)))
			e.RequireNotes("cleanup")
		}},
		{"an optional result is used only if it is on time", func(e *looptest.Env, task *sched.Task) {
			for _, d := range []time.Duration{ms, sec} {
				optional := sched.Spawn(task, looptest.ValueAfter(d, "data"), sched.Daemon())
				v, err := timeout.Await(task, 100*ms, optional)
				e.Note("%q %v", v, err)
			}
			e.RequireNotes(`"data" <nil>`, `"" timeout: expired`)
		}},
	})
}
