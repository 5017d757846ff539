package conformance_test

import (
	"context"
	"errors"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/host/executor"
	. "github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

const (
	ms  = time.Millisecond
	sec = time.Second
)

// A wait is one waiting operation, set up so that it has to wait.
type wait struct {
	do func(*sched.Task) error
	// grant makes it succeed, and queues the waiter without running it. It is
	// nil if only time, or running the waiter, can do that.
	grant func()
	// untouched reports that what grant offered is still on offer.
	untouched func() bool
}

type setup = func(t *sched.Task) wait

func dropValue[T any](fn func(*sched.Task) (T, error)) func(*sched.Task) error {
	return func(t *sched.Task) error { _, err := fn(t); return err }
}

// onHandle waits for a task. Its grant yields once, which lets that task end but
// leaves the waiter queued.
func onHandle(do func(t *sched.Task, h *sched.Job) error) setup {
	return func(t *sched.Task) wait {
		var event primitives.Event
		h := t.Go(event.Wait, sched.Daemon())
		return wait{
			do:    func(t *sched.Task) error { return do(t, h) },
			grant: func() { event.Set(); _ = t.Yield() },
		}
	}
}

func onGet(get func(*sched.Task, *primitives.Queue[int]) error) setup {
	return func(*sched.Task) wait {
		q := primitives.NewQueue[int](1)
		return wait{
			do:        func(t *sched.Task) error { return get(t, q) },
			grant:     func() { _ = q.TryPut(1) },
			untouched: func() bool { return q.Len() == 1 },
		}
	}
}

func onPut(put func(*sched.Task, *primitives.Queue[int]) error) setup {
	return func(*sched.Task) wait {
		q := primitives.NewQueue[int](1)
		_ = q.TryPut(0)
		return wait{
			do:        func(t *sched.Task) error { return put(t, q) },
			grant:     func() { _, _ = q.TryGet() },
			untouched: func() bool { return q.Len() == 0 },
		}
	}
}

func onPermits(acquire func(*sched.Task, *primitives.Semaphore) error) setup {
	return func(*sched.Task) wait {
		sem := primitives.NewSemaphore(2)
		sem.TryAcquireN(2)
		return wait{
			do:        func(t *sched.Task) error { return acquire(t, sem) },
			grant:     func() { sem.ReleaseN(2) },
			untouched: func() bool { return sem.TryAcquireN(2) },
		}
	}
}

func onEvent(await func(*sched.Task, *primitives.Event) error) setup {
	return func(*sched.Task) wait {
		var event primitives.Event
		return wait{do: func(t *sched.Task) error { return await(t, &event) }, grant: event.Set}
	}
}

func onFuture(await func(*sched.Task, *primitives.Future[int]) error) setup {
	return func(*sched.Task) wait {
		var f primitives.Future[int]
		return wait{do: func(t *sched.Task) error { return await(t, &f) }, grant: func() { f.Resolve(1) }}
	}
}

// onChannel has no grant: when a goroutine meets the channel is not the loop's to
// say. The tests of the bridges race the two, and count what was moved.
func onChannel(do func(*sched.Task, chan int) error, full bool) setup {
	return func(*sched.Task) wait {
		ch := make(chan int, 1)
		if full {
			ch <- 0
		}
		return wait{do: func(t *sched.Task) error { return do(t, ch) }}
	}
}

func nothing() error { return nil }

func passOn[T any](_ T, err error) error { return err }

// selecting adds cases that lose.
func selecting(t *sched.Task, cases ...primitives.Case) error {
	lose := func() error { return errors.New("the wrong case won") }
	return primitives.Select(t, append(cases, new(primitives.Event).OnSet(lose), primitives.After(time.Hour, lose))...)
}

func timed(do func(*sched.Task) error) setup {
	return func(*sched.Task) wait { return wait{do: do} }
}

// waits has every waiting operation. A new one belongs here.
var waits = map[string]setup{
	"Sleep":        timed(After(time.Minute, nil)),
	"Yield":        timed(Spin),
	"Scope":        onEvent(func(t *sched.Task, event *primitives.Event) error { return t.Scope(event.Wait) }),
	"Handle.Wait":  onHandle(func(t *sched.Task, h *sched.Job) error { return h.Wait(t) }),
	"Handle.Await": onHandle(func(t *sched.Task, h *sched.Job) error { return dropValue(h.Await)(t) }),
	"Handle.Close": func(t *sched.Task) wait {
		var event primitives.Event
		h := t.Go(func(t *sched.Task) error { return t.Scope(event.Wait, sched.Shielded()) })
		t.Loop().AfterFunc(time.Hour, event.Set)
		return wait{do: h.Close, grant: func() { event.Set(); _ = t.Yield() }}
	},
	"Await": func(*sched.Task) wait {
		var resume func(int, error) bool
		granted, taken := false, false
		return wait{
			do: func(t *sched.Task) error {
				_, err := sched.Await(t, func(r func(int, error) bool) io.Closer {
					if resume = r; granted {
						taken = r(1, nil)
					}
					return nil
				})
				return err
			},
			grant:     func() { granted, taken = true, resume != nil && resume(1, nil) },
			untouched: func() bool { return !taken },
		}
	},

	"AwaitAll": onHandle(func(t *sched.Task, h *sched.Job) error { _, err := sched.AwaitAll(t, h, h); return err }),
	"Completions": onHandle(func(t *sched.Task, h *sched.Job) (err error) {
		for _, err = range sched.Completions(t, h) {
			break
		}
		return err
	}),
	"Race": onGet(func(t *sched.Task, q *primitives.Queue[int]) error {
		_, err := sched.Race(t, Giving(time.Hour, 0), q.Get)
		return err
	}),
	"Map": onGet(func(t *sched.Task, q *primitives.Queue[int]) error {
		_, err := sched.Map(t, 2, []int{0}, func(t *sched.Task, _ int) (int, error) { return q.Get(t) })
		return err
	}),

	"Future.Await": onFuture(func(t *sched.Task, f *primitives.Future[int]) error { return dropValue(f.Await)(t) }),
	"Event.Wait":   onEvent(func(t *sched.Task, event *primitives.Event) error { return event.Wait(t) }),
	"Queue.Get":    onGet(func(t *sched.Task, q *primitives.Queue[int]) error { return dropValue(q.Get)(t) }),
	"Queue.All": onGet(func(t *sched.Task, q *primitives.Queue[int]) (err error) {
		for _, err = range q.All(t) {
			break
		}
		return err
	}),
	"Queue.Put":          onPut(func(t *sched.Task, q *primitives.Queue[int]) error { return q.Put(t, 1) }),
	"Semaphore.Acquire":  onPermits(func(t *sched.Task, s *primitives.Semaphore) error { return s.Acquire(t) }),
	"Semaphore.AcquireN": onPermits(func(t *sched.Task, s *primitives.Semaphore) error { return s.AcquireN(t, 2) }),
	"Semaphore.With": onPermits(func(t *sched.Task, s *primitives.Semaphore) error {
		return s.With(t, func() error { s.TryAcquire(); return nil })
	}),
	"Mutex.Lock": func(*sched.Task) wait {
		var m primitives.Mutex
		m.TryLock()
		return wait{do: m.Lock, grant: m.Unlock, untouched: m.TryLock}
	},

	"Select/OnGet": onGet(func(t *sched.Task, q *primitives.Queue[int]) error { return selecting(t, q.OnGet(passOn[int])) }),
	"Select/OnPut": onPut(func(t *sched.Task, q *primitives.Queue[int]) error {
		return selecting(t, q.OnPut(1, func(err error) error { return err }))
	}),
	"Select/OnSet":     onEvent(func(t *sched.Task, event *primitives.Event) error { return selecting(t, event.OnSet(nothing)) }),
	"Select/OnAcquire": onPermits(func(t *sched.Task, s *primitives.Semaphore) error { return selecting(t, s.OnAcquire(nothing)) }),
	"Select/future":    onFuture(func(t *sched.Task, f *primitives.Future[int]) error { return selecting(t, f.OnResult(passOn[int])) }),
	"Select/handle":    onHandle(func(t *sched.Task, h *sched.Job) error { return selecting(t, primitives.OnResult(h, passOn[struct{}])) }),
	"Select/After":     timed(func(t *sched.Task) error { return selecting(t) }),
	"Receive":          onChannel(func(t *sched.Task, ch chan int) error { _, err := primitives.Receive(t, ch); return err }, false),
	"Send":             onChannel(func(t *sched.Task, ch chan int) error { return primitives.Send(t, ch, 1) }, true),

	"timeout.Retry": onGet(func(t *sched.Task, q *primitives.Queue[int]) error {
		return timeout.Retry(t, timeout.Backoff{}, dropValue(q.Get))
	}),
	"timeout.Retry/sleeping": timed(func(t *sched.Task) error { return timeout.Retry(t, timeout.Backoff{}, After(0, io.EOF)) }),
	"timeout.Tick": timed(func(t *sched.Task) (err error) {
		for _, err = range timeout.Tick(t, sec) {
			continue
		}
		return err
	}),
	"Debouncer.Wait": func(t *sched.Task) wait {
		d := timeout.NewDebouncer(t.Loop(), 0)
		return wait{do: d.Wait, grant: func() { d.Trigger(); _ = t.Yield() }, untouched: d.Clear}
	},
	"timeout.Do": onGet(func(t *sched.Task, q *primitives.Queue[int]) error { return timeout.Do(t, time.Hour, dropValue(q.Get)) }),
	"timeout.Value": onGet(func(t *sched.Task, q *primitives.Queue[int]) error {
		_, err := timeout.Value(t, time.Hour, q.Get)
		return err
	}),
	"timeout.Await": onHandle(func(t *sched.Task, h *sched.Job) error { _, err := timeout.Await(t, time.Hour, h); return err }),
	"timeout.AwaitOrCancel": onHandle(func(t *sched.Task, h *sched.Job) error {
		_, err := timeout.AwaitOrCancel(t, time.Hour, h)
		return err
	}),

	"Port.Submit":   onFullPort,
	"Port.WaitIdle": onBusyPort((*executor.Port[int]).WaitIdle),
	"Port.Shutdown": onBusyPort((*executor.Port[int]).Shutdown),
	"Table.Wait":    onTable,

	"Listener.Accept": onMachine(func(t *sched.Task, m simnet.Machine) func(*sched.Task) error {
		listener, _ := m.Listen(t, ":1")
		return dropValue(listener.Accept)
	}),
	"PacketConn.ReadFrom": onMachine(func(t *sched.Task, m simnet.Machine) func(*sched.Task) error {
		socket, _ := m.ListenPacket(t, ":1")
		return func(t *sched.Task) error { _, _, err := socket.ReadFrom(t, nil); return err }
	}),
	"Network.Dial": onMachine(func(_ *sched.Task, m simnet.Machine) func(*sched.Task) error {
		return func(t *sched.Task) error { _, err := m.Dial(t, ":1"); return err }
	}),
	"Disk.SyncDir": onMachine(func(_ *sched.Task, m simnet.Machine) func(*sched.Task) error { return m.SyncDir }),
	"Host.Wait":    onWorld(func(_ *simnet.World, h *simnet.Host) func(*sched.Task) error { return h.Wait }),
	"World.Chaos": onWorld(func(w *simnet.World, _ *simnet.Host) func(*sched.Task) error {
		return func(t *sched.Task) error { return w.Chaos(t, sec, simnet.Schedule{}) }
	}),
}

// A trial is one waiter in one operation, seen from its parent.
type trial struct {
	*Env
	wait
	parent       *sched.Task
	waiter       *sched.Job
	result, next error // of the operation, and of the checkpoint after it
}

func (r *trial) start(before func(*sched.Task)) {
	r.waiter = r.parent.Go(func(t *sched.Task) error {
		before(t)
		r.result = r.do(t)
		r.next = t.Yield()
		return nil
	})
}

func (r *trial) startWaiting() {
	r.start(func(*sched.Task) {})
	assert.NoError(r, r.parent.Yield())
	require.Equal(r, sched.Awaiting, r.waiter.Status())
}

func (r *trial) offer() {
	if r.grant != nil {
		r.grant()
	}
}

func (r *trial) finish(tookEffect bool) {
	_ = r.waiter.Wait(r.parent)
	assert.Zero(r, Elapsed(r.parent))
	assert.Equal(r, tookEffect, r.result == nil, "the result is %v", r.result)
	if r.untouched != nil {
		assert.Equal(r, !tookEffect, r.untouched())
	}
}

func (r *trial) wantCanceled(err error) {
	assert.ErrorAs(r, err, new(*sched.CanceledError))
	assert.ErrorIs(r, err, ErrOther)
}

func (r *trial) wantFailure(err error) {
	assert.ErrorAs(r, err, new(*sched.ChildError))
	assert.ErrorIs(r, err, ErrBoom)
	assert.NotErrorIs(r, err, context.Canceled)
}

type upset struct {
	name  string
	cause func(*sched.Task)
	want  func(*trial, error)
	level bool // it persists
}

var upsets = []upset{
	{"cancelled", func(t *sched.Task) { t.Cancel(ErrOther) }, (*trial).wantCanceled, true},
	{"a child fails", func(t *sched.Task) { t.Go(After(0, ErrBoom)) }, (*trial).wantFailure, false},
}

func (u upset) wantInterrupted(r *trial) {
	r.finish(false)
	u.want(r, r.result)
	if u.level {
		u.want(r, r.next)
	} else {
		assert.NoError(r, r.next)
	}
}

const afterTheGrant = "after the grant"

var moments = map[string]func(*trial, upset){
	"before, though it need not wait": func(r *trial, u upset) {
		r.offer()
		r.start(u.cause)
		u.wantInterrupted(r)
	},
	"during": func(r *trial, u upset) {
		r.startWaiting()
		u.cause(r.waiter.Task())
		r.offer()
		u.wantInterrupted(r)
	},
	afterTheGrant: func(r *trial, u upset) {
		if r.grant == nil {
			return
		}
		r.startWaiting()
		r.grant()
		require.Equal(r, sched.Awaiting, r.waiter.Status())
		u.cause(r.waiter.Task())
		r.finish(true)
		u.want(r, r.next)
	},
}

func TestEveryWaitObeysTheRules(t *testing.T) {
	for name, setup := range waits {
		for _, u := range upsets {
			for moment, play := range moments {
				t.Run(name+"/"+u.name+" "+moment, func(t *testing.T) {
					Virtual(t, func(e *Env, t *sched.Task) error {
						play(&trial{Env: e, wait: setup(t), parent: t}, u)
						return nil
					})
				})
			}
		}
	}
}

func TestEveryWaitIsAChoicePointEvenIfItNeedNotWait(t *testing.T) {
	for name, setup := range waits {
		t.Run(name, func(t *testing.T) {
			Each(t, func(e *Env) {
				var bystander *sched.Task
				prefer := sched.WithChooser(func(candidates []sched.Candidate) int {
					return max(0, slices.IndexFunc(candidates, func(c sched.Candidate) bool { return bystander != nil && c.Task == bystander }))
				})
				require.NoError(e, e.Simulate(func(t *sched.Task) error {
					r := trial{wait: setup(t)}
					r.offer()
					return t.Scope(func(t *sched.Task) error {
						assert.NoError(e, t.Yield())
						bystander = t.Go(func(other *sched.Task) error { _ = other.Yield(); t.Cancel(ErrOther); return nil }).Task()
						assert.ErrorIs(e, r.do(t), ErrOther)
						assert.True(e, r.untouched == nil || r.untouched())
						return nil
					})
				}, prefer))
			})
		})
	}
}

// Offload never waits in virtual time, so it goes through the same trials on a mock clock.
func TestOffloadObeysTheRules(t *testing.T) {
	for _, u := range upsets {
		for moment, play := range moments {
			t.Run(u.name+" "+moment, func(t *testing.T) {
				Each(t, func(e *Env) {
					offer, taken := make(chan struct{}), make(chan struct{})
					r := &trial{Env: e}
					r.do = func(t *sched.Task) error {
						_, err := sched.Offload(t, func(ctx context.Context) (int, error) {
							select {
							case <-offer:
								close(taken)
								return 0, nil
							case <-ctx.Done():
								return 0, ctx.Err()
							}
						})
						return err
					}
					// Once it is interrupted, taking the offer would be fn's own choice.
					r.grant = func() {
						if moment == afterTheGrant {
							close(offer)
							<-taken
						}
					}
					require.NoError(e, e.Real(func(t *sched.Task) error { r.parent = t; play(r, u); return nil }, sched.WithClock(mockAt(Epoch))))
				})
			})
		}
	}
}

func mockAt(now time.Time) *clock.Mock {
	mock := clock.NewMock()
	mock.Set(now)
	return mock
}
