package conformance_test

import (
	"errors"
	"io"
	"runtime"
	"slices"
	"time"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// A frame is the interpreter's view of a running task or scope.
type frame struct {
	*world
	t     *sched.Task
	outer *frame // set in a scope
}

// task returns a function that runs code. outer is nil unless it is for a scope.
func (w *world) task(outer *frame, code []instruction) func(*sched.Task) error {
	return func(t *sched.Task) error {
		w.joinQuotas(t)
		w.inBody[t] = true
		defer delete(w.inBody, t)
		return (&frame{w, t, outer}).run(code)
	}
}

func (f *frame) run(code []instruction) error {
	for _, in := range code {
		op := simpleOps[in.Op]
		if op == nil {
			op = nestingOps[in.Op]
		}
		f.expect(f.live[f.t] != "", "a task ran after it had completed")
		wasCanceled := f.t.Err() != nil
		err := op(f, in)
		f.expect(err != nil || !wasCanceled || !plainWaits[in.Op], "%s passed a cancellation by", in.Op)
		f.history = append(f.history, happening{task: f.t.ID(), what: in.Op, failed: err != nil, at: looptest.Elapsed(f.t)})
		f.see(err)
		if in.Swallow {
			f.surface(err)
		} else if err != nil {
			return err
		}
	}
	return nil
}

// plainWaits are the operations that a canceled task can never get through.
var plainWaits = map[string]bool{
	"sleep": true, "yield": true, "put": true, "get": true, "wait": true, "future": true, "callback": true,
	"offload": true, "timeout": true, "lock": true, "acquire": true, "race": true, "map": true, "retry": true,
	"await goroutine": true, "receive": true,
}

type operation = func(f *frame, in instruction) error

func delay(n int) time.Duration { return time.Duration(n%4) * ms }

func (f *frame) options(parent *sched.Task, in instruction) (opts []sched.Option) {
	for bit, opt := range []sched.Option{
		sched.Captured(), sched.Supervise(f.surface), sched.Collect(), sched.Daemon(), sched.Shielded(),
		sched.Deadline(f.t.Now().Add(delay(in.B))), sched.Label("k", "v"), sched.Name("named"),
	} {
		if in.Options&(1<<bit) != 0 {
			opts = append(opts, opt)
		}
	}
	if in.Options&(1<<8) != 0 {
		opts = append(opts, maxTasks(parent, 1+in.A%3)...)
	}
	return opts
}

func (f *frame) spawn(parent *sched.Task, in instruction) error {
	j := &job{captured: in.Options&1 != 0}
	j.Job = parent.Go(f.task(nil, in.Body), f.options(parent, in)...)
	f.supervisors[j.Task()] = in.Options&2 != 0
	j.orphan = !f.ran[j.Task()] && errors.Is(f.ends[j.Task()].Err, sched.ErrFinished)
	f.jobs = append(f.jobs, j)
	return nil
}

// withJob is an operation on one of the latest tasks, if there is any.
func withJob(fn func(f *frame, j *job, in instruction) error) operation {
	return func(f *frame, in instruction) error {
		if len(f.jobs) == 0 {
			return nil
		}
		return fn(f, f.recent(in.A), in)
	}
}

func (f *frame) recent(n int) *job { return f.jobs[len(f.jobs)-1-n%4%len(f.jobs)] }

func (f *frame) queue(in instruction) *primitives.Queue[int] { return f.queues[in.A%len(f.queues)] }

var nestingOps, simpleOps map[string]operation

// The tables are filled here because they and run refer to each other.
func fillOperations() {
	nestingOps = map[string]operation{
		"spawn":      func(f *frame, in instruction) error { return f.spawn(f.t, in) },
		"spawn into": withJob(func(f *frame, j *job, in instruction) error { return f.spawn(j.Task(), in) }),
		"scope": func(f *frame, in instruction) error {
			return f.t.Scope(func(t *sched.Task) error {
				f.supervisors[t] = in.Options&2 != 0
				return f.task(f, in.Body)(t)
			}, f.options(f.t, in)...)
		},
		"post a spawn": withJob(func(f *frame, j *job, in instruction) error {
			f.post(func() { _ = f.spawn(j.Task(), in) })
			return nil
		}),
		"timeout": func(f *frame, in instruction) error { return timeout.Do(f.t, delay(in.A), f.task(f, in.Body)) },
		"defer": func(f *frame, in instruction) error {
			closing := f.resource(f.t)
			f.t.Defer(func(t *sched.Task) error { closing(); return f.task(f, in.Body)(t) })
			return nil
		},
		"lock": func(f *frame, in instruction) error {
			return f.mutex.With(f.t, func() error { defer f.hold(&f.locks, 1, 1)(); return f.run(in.Body) })
		},
		"acquire": func(f *frame, in instruction) error {
			n := 1 + in.A%permits
			acquired := f.want(f.t, n)
			defer acquired()
			return f.sem.WithN(f.t, n, func() error {
				acquired()
				defer f.hold(&f.permits, n, permits)()
				return f.run(in.Body)
			})
		},
		"call": (*frame).call,
		"race": func(f *frame, in instruction) error {
			racer := func(code []instruction) func(*sched.Task) (int, error) {
				return func(t *sched.Task) (int, error) { return 0, f.task(nil, code)(t) }
			}
			half := len(in.Body) / 2
			_, err := sched.Race(f.t, racer(in.Body[:half]), racer(in.Body[half:]))
			return err
		},
		"map": func(f *frame, in instruction) error {
			_, err := sched.Map(f.t, 1+in.A%3, in.Body, func(t *sched.Task, in instruction) (int, error) {
				return 0, f.task(nil, []instruction{in})(t)
			})
			return err
		},
		"retry": func(f *frame, in instruction) error {
			retried := false
			return timeout.Retry(f.t, timeout.Backoff{Initial: ms, Jitter: 1, Retryable: func(err error) bool {
				if retried = !retried; retried {
					f.surface(err)
				}
				return retried
			}}, f.task(f, in.Body))
		},
	}

	simpleOps = map[string]operation{
		"sleep":           func(f *frame, in instruction) error { return f.t.Sleep(ms + delay(in.A)) },
		"yield":           func(f *frame, _ instruction) error { return f.t.Yield() },
		"fail":            func(f *frame, _ instruction) error { return f.newFault() },
		"panic":           func(f *frame, _ instruction) error { panic(f.newFault()) },
		"goexit":          func(f *frame, _ instruction) error { f.exited = append(f.exited, f.t); runtime.Goexit(); return nil },
		"offload":         (*frame).offload,
		"await goroutine": (*frame).awaitGoroutine,
		"receive":         (*frame).receive,
		"block":           (*frame).blockLoop,
		"call inside":     (*frame).callFromInside,
		"callback":        (*frame).awaitCallback,
		"own":             func(f *frame, in instruction) error { f.t.Own(f.closer(f.t, in)); return nil },
		"post": withJob(func(f *frame, j *job, _ instruction) error {
			f.post(func() { j.Cancel(nil) })
			return nil
		}),

		"pause": withJob(func(f *frame, j *job, in instruction) error { return f.pause(j.Task(), in) }),
		"pause and cancel": withJob(func(f *frame, j *job, in instruction) error {
			defer j.Cancel(looptest.ErrOther)
			return f.pause(j.Task().Parent(), in)
		}),
		"contend": (*frame).contend,
		"pause above": func(f *frame, in instruction) error {
			if in.A%2 == 0 {
				return f.pause(f.t, in)
			}
			return f.pause(f.t.Parent(), in)
		},

		"cancel self": func(f *frame, _ instruction) error { f.t.Cancel(nil); return nil },
		"cancel":      withJob(func(_ *frame, j *job, _ instruction) error { j.Cancel(looptest.ErrOther); return nil }),
		"detach":      withJob(func(_ *frame, j *job, _ instruction) error { j.Detach(); return nil }),
		"complete":    withJob(func(_ *frame, j *job, _ instruction) error { j.Complete(struct{}{}); return nil }),
		"await":       withJob(func(f *frame, j *job, _ instruction) error { return f.awaited(j.Wait(f.t), j) }),
		"close":       withJob(func(f *frame, j *job, _ instruction) error { return f.awaited(j.Close(f.t), j) }),
		"result":      withJob(func(f *frame, j *job, _ instruction) error { _, err := j.Result(); f.read(j, err); return nil }),
		"on done": withJob(func(f *frame, j *job, in instruction) error {
			stop := j.OnDone(func(_ struct{}, err error) { f.read(j, err) })
			if in.B%3 == 0 {
				f.t.Loop().AfterFunc(delay(in.B), func() { stop() })
			}
			return nil
		}),
		"await for": withJob(func(f *frame, j *job, in instruction) error {
			_, err := timeout.Await(f.t, delay(in.B), j.Job)
			return f.awaited(err, j)
		}),
		"await or cancel": withJob(func(f *frame, j *job, in instruction) error {
			_, err := timeout.AwaitOrCancel(f.t, delay(in.B), j.Job)
			if joined, ok := err.(interface{ Unwrap() []error }); ok && f.resultIs(j, joined.Unwrap()[1]) {
				err = joined.Unwrap()[1]
			}
			return f.awaited(err, j)
		}),
		"await all": withJob(func(f *frame, j *job, in instruction) error {
			other := f.recent(in.B)
			_, err := sched.AwaitAll(f.t, j.Job, other.Job)
			return f.awaited(err, j, other)
		}),
		"completions": withJob((*frame).completions),

		"put": func(f *frame, in instruction) error {
			item := f.newItem()
			return f.sent(item, f.queue(in).Put(f.t, item))
		},
		"get": func(f *frame, in instruction) error { return f.got(f.queue(in).Get(f.t)) },
		"try put": func(f *frame, in instruction) error {
			item := f.newItem()
			_ = f.sent(item, f.queue(in).TryPut(item))
			return nil
		},
		"close queue": func(f *frame, in instruction) error { return f.queue(in).Close() },
		"wait":        func(f *frame, _ instruction) error { return f.event.Wait(f.t) },
		"signal": func(f *frame, in instruction) error {
			[]func(){f.event.Set, f.event.Clear, func() { f.event.Notify(1) }, func() { f.future.Resolve(1) }}[in.A%4]()
			return nil
		},
		"future": func(f *frame, _ instruction) error { return dropValue(f.future.Await)(f.t) },
		"select": (*frame).selectAny,
	}
}

func (f *frame) post(fn func()) {
	if f.t.Loop().Post(func() { f.postsPending--; fn() }) == nil {
		f.postsPending++
	}
}

func (f *frame) completions(j *job, in instruction) error {
	jobs := map[*sched.Job]*job{j.Job: j, f.recent(in.B).Job: f.recent(in.B)}
	for h, err := range sched.Completions(f.t, j.Job, f.recent(in.B).Job) {
		if h == nil {
			return err
		}
		_ = f.awaited(err, jobs[h])
		if err := f.t.Sleep(delay(in.Options)); err != nil || in.B%2 == 0 {
			return err
		}
	}
	return nil
}

// awaitCallback is handed an item, which stays with the timer if it comes late.
func (f *frame) awaitCallback(in instruction) error {
	return f.got(sched.Await(f.t, func(resume func(int, error) bool) io.Closer {
		f.t.Loop().AfterFunc(delay(in.A), func() {
			if item := f.newItem(); resume(item, nil) {
				_ = f.sent(item, nil)
			}
		})
		return f.closer(nil, in)
	}))
}

func (f *frame) selectAny(in instruction) error {
	ran, item, weight := 0, f.newItem(), 1+in.B%permits
	acquired := func() {}
	if (in.Options|1<<(in.A%8))&(1<<4) != 0 {
		acquired = f.want(f.t, weight)
	}
	defer acquired()
	count := func(err error) error { ran++; return err }
	cases := []primitives.Case{
		f.queue(in).OnGet(func(v int, err error) error { return count(f.got(v, err)) }),
		f.queues[in.B%len(f.queues)].OnPut(item, func(err error) error { return count(f.sent(item, err)) }),
		f.event.OnSet(func() error { return count(nil) }),
		f.future.OnResult(func(int, error) error { return count(nil) }),
		f.sem.OnAcquireN(weight, func() error {
			acquired()
			defer f.sem.ReleaseN(weight)
			defer f.hold(&f.permits, weight, permits)()
			return count(f.t.Yield())
		}),
		primitives.After(delay(in.A), func() error { return count(nil) }),
		primitives.Default(func() error { return count(nil) }),
		{},
	}
	if len(f.jobs) > 0 {
		j := f.recent(in.B)
		cases[7] = primitives.OnResult(j.Job, func(_ struct{}, err error) error { return count(f.awaited(err, j)) })
	}
	for i := range cases {
		if (in.Options|1<<(in.A%8))&(1<<i) == 0 {
			cases[i] = primitives.Case{}
		}
	}
	err := primitives.Select(f.t, cases...)
	f.expect(ran == 1 || ran == 0 && err != nil, "Select ran %d cases and returned %v", ran, err)
	return err
}

type plainCloser func() error

func (c plainCloser) Close() error { return c() }

type slowCloser struct {
	io.Closer
	loop *sched.Loop
}

func (c slowCloser) CloseAsync(done func(error)) {
	err := c.Close()
	c.loop.AfterFunc(ms, func() { done(err) })
}

func (f *frame) closer(owner *sched.Task, in instruction) io.Closer {
	closing := f.resource(owner)
	closer := plainCloser(func() error { closing(); return f.maybeFault(in) })
	if in.A%3 == 0 {
		return slowCloser{closer, f.t.Loop()}
	}
	return closer
}

// awaited takes the error of a wait for some of the jobs. Several tasks may read
// one result, so that is recorded and goes no further; an interruption is passed on.
func (f *frame) awaited(err error, jobs ...*job) error {
	jobs = slices.DeleteFunc(slices.Compact(jobs), func(j *job) bool { return !f.resultIs(j, err) })
	for _, j := range jobs {
		f.read(j, err)
		for scope := f; scope != nil; scope = scope.outer {
			if scope.t == j.Task().Parent() {
				j.delivered = true
				f.settled[j.Task()] = len(jobs) == 1
				f.see(err)
			}
		}
	}
	if _, canceled := err.(*sched.CanceledError); len(jobs) > 0 && !canceled { //nolint:errorlint // identity
		return nil
	}
	return err
}
