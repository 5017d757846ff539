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

// The situations by which async.nvim's concurrency model is described, on Baton.

func TestAsyncNvimGuarantees(t *testing.T) {
	scenes(t, map[string]scene{
		"parents wait for children": func(e *looptest.Env, t *sched.Task) {
			parent := t.Go(func(t *sched.Task) error {
				t.Go(looptest.ReturnAfter(100*ms, nil))
				t.Go(looptest.ReturnAfter(50*ms, nil))
				e.Note("done")
				return nil
			})
			e.RequireNotes("done")
			assert.NoError(e, parent.Wait(t))
			assert.Equal(e, 100*ms, looptest.Elapsed(t))
		},
		"errors propagate up": func(e *looptest.Env, t *sched.Task) {
			var slow *sched.Job
			assert.ErrorIs(e, t.Go(func(t *sched.Task) error {
				t.Go(looptest.ReturnAfter(10*ms, looptest.ErrBoom))
				slow = t.Go(looptest.ReturnAfter(sec, nil))
				return t.Sleep(100 * ms)
			}).Wait(t), looptest.ErrBoom)
			assert.True(e, slow.Canceled())
			assert.Equal(e, 10*ms, looptest.Elapsed(t))
		},
		"cancellation propagates down": func(e *looptest.Env, t *sched.Task) {
			assert.NoError(e, t.Go(func(t *sched.Task) error {
				t.Go(e.NoteAfter(sec, "child"))
				return e.NoteAfter(100*ms, "parent")(t)
			}).Close(t))
			e.RequireNotes()
		},
		"a task is the scope of those it starts": func(e *looptest.Env, t *sched.Task) {
			assert.Same(e, t, t.Go(looptest.ReturnAfter(ms, nil)).Task().Parent())
		},
		"the parent is where a task starts, not where it is awaited": func(e *looptest.Env, t *sched.Task) {
			top := t.Loop().Go(looptest.ReturnAfter(50*ms, nil))
			assert.NoError(e, t.Go(func(t *sched.Task) error { t.Go(looptest.ReturnAfter(100*ms, nil)); return top.Wait(t) }).Wait(t))
			assert.Same(e, t.Loop().Root(), top.Task().Parent())
			assert.Equal(e, 100*ms, looptest.Elapsed(t))
		},
		"a detached task is not waited for": func(e *looptest.Env, t *sched.Task) {
			var background *sched.Job
			assert.NoError(e, t.Go(func(t *sched.Task) error { background = t.Go(looptest.Hang).Detach(); return nil }).Wait(t))
			assert.Equal(e, sched.Awaiting, background.Status())
		},
		"plain functions suspend at any depth": func(e *looptest.Env, t *sched.Task) {
			fetch := func(id int) (string, error) { return looptest.ValueAfter(ms, fmt.Sprint("user ", id))(t) }
			display := func(id int) { name, err := fetch(id); e.Note("%s %v", name, err) }
			display(123)
			e.RequireNotes("user 123 <nil>")
		},
		"a task starts at once": func(e *looptest.Env, t *sched.Task) {
			h := t.Go(func(t *sched.Task) error { e.Note("at once"); defer e.Note("a tick later"); return t.Yield() })
			e.Note("starter")
			assert.NoError(e, h.Wait(t))
			e.RequireNotes("at once", "starter", "a tick later")
		},
	})
}

func TestAsyncNvimErrors(t *testing.T) {
	scenes(t, map[string]scene{
		"a failure ends the parent's sleep and an endless sibling": func(e *looptest.Env, t *sched.Task) {
			assert.ErrorIs(e, t.Scope(func(t *sched.Task) error {
				t.Go(looptest.ReturnAfter(50*ms, looptest.ErrBoom))
				t.Go(ticking)
				return t.Sleep(100 * ms)
			}), looptest.ErrBoom)
			assert.Equal(e, 50*ms, looptest.Elapsed(t))
		},
		"synchronous code is not interrupted": func(e *looptest.Env, t *sched.Task) {
			child := t.Go(looptest.ReturnAfter(10*ms, looptest.ErrBoom))
			compute()
			assert.Equal(e, sched.Awaiting, child.Status())
			assert.ErrorIs(e, t.Sleep(sec), looptest.ErrBoom)
			assert.Equal(e, 10*ms, looptest.Elapsed(t))
		},
		"an early failure is caught at the next wait": func(e *looptest.Env, t *sched.Task) {
			t.Go(looptest.ReturnAfter(0, looptest.ErrBoom))
			compute()
			assert.ErrorIs(e, t.Sleep(ms), looptest.ErrBoom)
		},
		"errors are edge-triggered": func(e *looptest.Env, t *sched.Task) {
			t.Go(looptest.ReturnAfter(10*ms, looptest.ErrBoom))
			assert.ErrorIs(e, t.Sleep(100*ms), looptest.ErrBoom)
			assert.NoError(e, t.Sleep(ms))
		},
		"cancellation is level-triggered": func(e *looptest.Env, t *sched.Task) {
			assert.NoError(e, t.Go(func(t *sched.Task) error {
				e.Note("%v, %v", t.Sleep(100*ms), t.Sleep(ms))
				return nil
			}).Close(t))
			e.RequireNotes("task canceled, task canceled")
		},
		"a loop outlives errors but not cancellation": func(e *looptest.Env, t *sched.Task) {
			h := t.Go(func(t *sched.Task) error {
				t.Go(looptest.ReturnAfter(15*ms, looptest.ErrBoom))
				for t.Err() == nil {
					if looptest.IsChildError(t.Sleep(10 * ms)) {
						e.Note("handled")
					}
				}
				e.Note("shut down")
				return nil
			})
			assert.NoError(e, errors.Join(t.Sleep(sec), h.Close(t)))
			e.RequireNotes("handled", "shut down")
		},
		"a protected wait returns the failure": func(e *looptest.Env, t *sched.Task) {
			_, err := timeout.Await(t, sec, t.Loop().Go(looptest.ReturnAfter(0, looptest.ErrBoom), sched.Captured()))
			assert.Same(e, looptest.ErrBoom, err)
		},
	})
}

func TestAsyncNvimCancellationAndResources(t *testing.T) {
	scenes(t, map[string]scene{
		"closing interrupts a sleep": func(e *looptest.Env, t *sched.Task) {
			assert.NoError(e, t.Go(e.NoteAfter(sec, "slept")).Close(t))
			assert.Zero(e, looptest.Elapsed(t))
			e.RequireNotes()
		},
		"closing does not interrupt a computation": func(e *looptest.Env, t *sched.Task) {
			h := t.Go(func(t *sched.Task) error { compute(); e.Note("computed"); return e.NoteAfter(10*ms, "slept")(t) })
			h.Cancel(nil)
			assert.NoError(e, t.Sleep(ms))
			e.RequireNotes("computed")
		},
		"closing reaches grandchildren": func(e *looptest.Env, t *sched.Task) {
			var grandchild *sched.Job
			assert.NoError(e, t.Go(func(t *sched.Task) error {
				t.Go(func(t *sched.Task) error { grandchild = t.Go(ticking); return grandchild.Wait(t) })
				t.Go(ticking)
				return t.Sleep(100 * ms)
			}).Close(t))
			assert.True(e, grandchild.Canceled())
		},
		"a task sees that it is closing and cleans up": func(e *looptest.Env, t *sched.Task) {
			h := t.Go(func(t *sched.Task) error {
				for t.Err() == nil {
					e.Note("work")
					_ = t.Sleep(100 * ms)
				}
				e.Note("cleanup")
				return nil
			})
			assert.NoError(e, errors.Join(t.Sleep(150*ms), h.Close(t)))
			e.RequireNotes("work", "work", "cleanup")
		},
		"an awaited timer is closed, fired or not": func(e *looptest.Env, t *sched.Task) {
			await := func(t *sched.Task) error {
				_, err := sched.Await(t, func(resume func(int, error) bool) io.Closer {
					timer := t.Loop().AfterFunc(sec, func() { resume(0, nil) })
					return sched.CloserFunc(func() { e.Note("stopped %v", timer.Stop()) })
				})
				return err
			}
			assert.NoError(e, errors.Join(await(t), t.Go(await).Close(t)))
			e.RequireNotes("stopped false", "stopped true")
		},
		"a file is closed when its processing fails": func(e *looptest.Env, t *sched.Task) {
			assert.Same(e, looptest.ErrBoom, t.Scope(func(t *sched.Task) error {
				t.Own(sched.CloserFunc(func() { e.Note("closed") }))
				return looptest.ErrBoom
			}))
			e.RequireNotes("closed")
		},
		"a shared resource is closed after the workers": func(e *looptest.Env, t *sched.Task) {
			assert.NoError(e, t.Scope(func(t *sched.Task) error {
				t.Own(sched.CloserFunc(func() { e.Note("closed after %d", len(e.Notes)) }))
				for range 10 {
					t.Go(e.NoteAfter(ms, "batch"))
				}
				return nil
			}))
			assert.Contains(e, e.Notes, "closed after 10")
		},
	})
}

func TestAsyncNvimPrimitives(t *testing.T) {
	limited := func(tasks, permits int) scene {
		return func(e *looptest.Env, t *sched.Task) {
			sem := primitives.NewSemaphore(permits)
			assert.NoError(e, t.Scope(func(t *sched.Task) error {
				for range tasks {
					t.Go(func(t *sched.Task) error { return sem.With(t, func() error { return t.Sleep(sec) }) })
				}
				return nil
			}))
			assert.Equal(e, time.Duration((tasks+permits-1)/permits)*sec, looptest.Elapsed(t))
		}
	}
	pipeline := func(capacity, workers, permits int) scene {
		return func(e *looptest.Env, t *sched.Task) {
			q, sem, sum := primitives.NewQueue[int](capacity), primitives.NewSemaphore(permits), 0
			t.Go(func(t *sched.Task) (err error) {
				t.Own(q)
				for i := 1; i <= 100 && err == nil; i++ {
					err = q.Put(t, i)
				}
				return err
			})
			assert.NoError(e, t.Scope(func(t *sched.Task) error {
				for range workers {
					t.Go(func(t *sched.Task) error {
						for item, err := range q.All(t) {
							assert.NoError(e, errors.Join(err, sem.With(t, func() error { sum += item; return t.Sleep(sec) })))
						}
						return nil
					})
				}
				return nil
			}))
			assert.Equal(e, 5050, sum)
			assert.Equal(e, time.Duration(100/permits)*sec, looptest.Elapsed(t))
		}
	}
	scenes(t, map[string]scene{
		"a future bridges a callback": func(e *looptest.Env, t *sched.Task) {
			var f primitives.Future[string]
			t.Loop().AfterFunc(ms, func() { f.Resolve("result") })
			f.OnDone(t.Loop(), func(v string, _ error) { e.Note("got %s", v) })
			assert.NoError(e, t.Sleep(sec))
			e.RequireNotes("got result")
		},
		"an event wakes all its waiters": func(e *looptest.Env, t *sched.Task) {
			var event primitives.Event
			for range 5 {
				t.Go(func(t *sched.Task) error { defer func() { e.Note("%v", looptest.Elapsed(t)) }(); return event.Wait(t) })
			}
			t.Go(func(t *sched.Task) error { defer event.Set(); return t.Sleep(100 * ms) })
			assert.NoError(e, t.Sleep(sec))
			e.RequireNotes(slices.Repeat([]string{"100ms"}, 5)...)
		},
		"a bounded queue joins producer and consumer": pipeline(10, 1, 1),
		"a queue and a semaphore make a worker pool":  pipeline(primitives.Unbounded, 10, 5),
		"a semaphore admits three of ten":             limited(10, 3),
		"a semaphore admits five of a hundred":        limited(100, 5),
	})
}

func TestAsyncNvimPatterns(t *testing.T) {
	scenes(t, map[string]scene{
		"children race to complete their parent": func(e *looptest.Env, t *sched.Task) {
			var parent *sched.Handle[string]
			source := func(d time.Duration, v string) func(*sched.Task) error {
				return func(t *sched.Task) error {
					err := t.Sleep(d)
					e.Note("%s %v", v, err == nil && parent.Complete(v))
					return err
				}
			}
			parent = sched.Spawn(t, func(t *sched.Task) (string, error) {
				t.Go(source(ms, "cache"))
				t.Go(source(sec, "network"))
				return sched.Await(t, func(func(string, error) bool) io.Closer { return nil })
			})
			v, err := parent.Await(t)
			assert.NoError(e, err)
			assert.Equal(e, "cache", v)
			e.RequireNotes("cache true", "network false")
		},
		"a timeout closes a long operation": func(e *looptest.Env, t *sched.Task) {
			h := t.Loop().Go(looptest.Hang)
			_, err := timeout.AwaitOrCancel(t, 5*sec, h)
			assert.ErrorIs(e, err, timeout.ErrExpired)
			assert.True(e, h.Canceled())
		},
		"background work stops when it is closed": func(e *looptest.Env, t *sched.Task) {
			background := t.Loop().Go(func(t *sched.Task) error { t.Defer(e.NoteAfter(0, "cleanup")); return ticking(t) })
			assert.NoError(e, errors.Join(t.Sleep(sec), background.Close(t)))
			e.RequireNotes("cleanup")
		},
		"an optional result is used only if it is on time": func(e *looptest.Env, t *sched.Task) {
			for _, d := range []time.Duration{ms, sec} {
				v, err := timeout.Await(t, 100*ms, sched.Spawn(t, looptest.ValueAfter(d, "data"), sched.Daemon()))
				e.Note("%q %v", v, err)
			}
			e.RequireNotes(`"data" <nil>`, `"" timeout: expired`)
		},
	})
}

type scene func(e *looptest.Env, t *sched.Task)

func scenes(t *testing.T, all map[string]scene) {
	for name, play := range all {
		t.Run(name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error { play(e, t); return nil })
		})
	}
}

func ticking(t *sched.Task) (err error) {
	for err == nil {
		err = t.Sleep(10 * ms)
	}
	return err
}

// compute stands for long synchronous work, during which other goroutines may run.
func compute() {
	for range 100 {
		runtime.Gosched()
	}
}
