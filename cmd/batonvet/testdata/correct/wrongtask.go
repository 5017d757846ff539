// Package correct has correct code that resembles a mistake. No check may report anything in it.
package correct

import (
	"context"
	"time"

	"example.com/cases/helpers"
	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func shadows(t *sched.Task) error {
	t.Go(func(t *sched.Task) error { return t.Sleep(time.Second) })
	return t.Scope(func(scope *sched.Task) error {
		self := scope
		return self.Yield()
	})
}

func outerTaskWithoutSuspending(t *sched.Task) {
	t.Go(func(child *sched.Task) error {
		t.Cancel(nil)
		t.Own(sched.CloserFunc(nil))
		t.Defer(sched.Idle)
		t.Loop().Go(sched.Idle)
		keyed.New(t, keyed.Config{})
		print(t.Now().String(), t.Name())
		return helpers.Describe(t)
	})
}

func intendedSiblings(t *sched.Task, h *sched.Job) {
	server := t
	t.Go(func(t *sched.Task) error {
		server.Go(sched.Idle)
		h.Task().Go(sched.Idle)
		return nil
	})
}

func taskVariablesThatChange(t *sched.Task) {
	var current *sched.Task
	t.Go(func(child *sched.Task) error {
		current = child
		return current.Yield()
	})
	t.Go(func(child *sched.Task) error {
		t = child
		return t.Yield()
	})
}

func literalsOnTheSameTask(t *sched.Task, mu *primitives.Mutex, q *primitives.Queue[int]) error {
	step := func(same *sched.Task) error { return t.Yield() }
	defer func() { _ = t.Yield() }()
	return mu.With(t, func() error {
		return primitives.Select(t, q.OnGet(func(int, error) error { return step(t) }))
	})
}

func givenToUnknownCode(t *sched.Task, run func(func(*sched.Task) error)) {
	run(func(*sched.Task) error { return t.Yield() })
}

func callbacksThatSpawn(t *sched.Task) {
	t.Loop().AfterFunc(time.Second, func() {
		t.Go(func(t *sched.Task) error { return t.Yield() })
	})
	go func() {
		_ = t.Loop().Post(func() { t.Go(sched.Idle) })
		_ = t.Loop().Call(t, func(t *sched.Task) error { return t.Yield() })
	}()
}

func loopsOfTheirOwn(t *sched.Task) {
	go func() {
		l := sched.NewLoop()
		root := l.Root()
		root.Go(sched.Idle)
		_ = sched.Run(context.Background(), func(t *sched.Task) error { return t.Yield() })
	}()
	go report(t.Err())
	go print(t.Yield())
}

func report(error) {}

func pause(t *sched.Task) {
	if t == nil {
		time.Sleep(time.Second)
		return
	}
	_ = t.Sleep(time.Second)
}

func withAndWithoutATask(t *sched.Task) {
	pause(t)
	go pause(nil)
}

func yieldOrWait(ctx context.Context) error {
	if t, ok := ctx.(*sched.Task); ok {
		return t.Yield()
	}
	<-ctx.Done()
	return nil
}

func now(t *sched.Task) time.Time {
	if t == nil {
		return time.Now()
	}
	return t.Now()
}

func withAContextOrATask(t *sched.Task) error {
	go yieldOrWait(context.Background())
	return yieldOrWait(t)
}

func ofAnyFunctionType[F func(*sched.Task) error](t *sched.Task) {
	var f F = func(t *sched.Task) error { return t.Yield() }
	f(t)
}
