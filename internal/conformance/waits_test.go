package conformance_test

import (
	"errors"
	"io"
	"time"

	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/host/executor"
	"github.com/baton/baton/internal/looptest"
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
	"Sleep":        timed(looptest.ReturnAfter(time.Minute, nil)),
	"Yield":        timed(looptest.Spin),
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
		_, err := sched.Race(t, looptest.ValueAfter(time.Hour, 0), q.Get)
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
	"timeout.Retry/sleeping": timed(func(t *sched.Task) error { return timeout.Retry(t, timeout.Backoff{}, looptest.ReturnAfter(0, io.EOF)) }),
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
