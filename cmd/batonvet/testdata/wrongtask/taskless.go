package wrongtask

import (
	"context"
	"sync"
	"time"

	"example.com/cases/helpers"
	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/host/executor"
	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

type session struct{ task *sched.Task }

func (s *session) flush() { _ = s.task.Yield() }

func goroutines(t *sched.Task, s *session, conn simnet.Conn, wg *sync.WaitGroup) {
	go t.Sleep(time.Second) // want `t.Sleep suspends on another goroutine, .*: start a task with Go`
	go yieldIndirectly(t)   // want `yieldIndirectly suspends on another goroutine`
	go s.flush()            // want `s.flush suspends`
	go conn.Read(nil)       // want `conn.Read suspends`
	go func() {
		defer func() {
			_ = t.Yield() // want `on another goroutine`
		}()
		t.Go(sched.Idle) // want `t.Go spawns on another goroutine, which races with the loop`
	}()
	go func(t *sched.Task) {
		_ = t.Yield() // want `on another goroutine`
	}(t)
	wg.Go(func() {
		_ = t.Yield() // want `on another goroutine`
	})
	time.AfterFunc(time.Second, s.flush) // want `s.flush suspends on another goroutine`
}

func offloads(t *sched.Task, q *primitives.Queue[int]) error {
	_ = executor.Job[int]{Work: func(context.Context) (int, error) {
		return q.Get(t) // want `in an offloaded function`
	}}
	_ = helpers.Offload(t, func() {
		_ = t.Yield() // want `in an offloaded function`
	})
	_, err := sched.Offload(t, func(context.Context) (int, error) {
		return q.Get(t) // want `q.Get suspends in an offloaded function, .*: do that before or after`
	})
	return err
}

func callbacks(t *sched.Task, s *session, h *sched.Job, f *primitives.Future[int]) {
	_ = t.Loop().Post(func() {
		_ = t.Yield() // want `t.Yield suspends in a loop callback, .*: have the callback start a task`
	})
	t.Loop().AfterFunc(time.Second, s.flush) // want `s.flush suspends in a loop callback`
	h.OnDone(func(struct{}, error) {
		_ = h.Wait(t) // want `in a loop callback`
	})
	f.OnDone(t.Loop(), func(int, error) {
		_, _ = f.Await(t) // want `in a loop callback`
	})
	t.Go(sched.Idle, sched.Supervise(func(error) {
		_ = t.Sleep(time.Second) // want `in a loop callback`
	}))
	helpers.AfterDelay(t.Loop(), func() {
		_ = t.Yield() // want `in a loop callback`
	})
	keyed.New(t, keyed.Config{OnChange: func(*keyed.Store, []string) {
		_ = t.Yield() // want `in a loop callback`
	}})

	both := func() { _ = t.Yield() }
	both()
	_ = t.Loop().Post(both) // want `both suspends in a loop callback`
}

func hostCallback(l *sched.Loop, h *sched.Job) error {
	return l.Post(func() {
		_ = h.Wait(l.Root()) // want `in a loop callback`
	})
}
