package fixes

import (
	"time"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// Each mistake in this file is reported, but has no safe mechanical fix.

func noErrorToReturn(t *sched.Task) {
	time.Sleep(1)
	t.Yield()
}

func noTaskToName(_ *sched.Task) error {
	time.Sleep(time.Since(time.Time{}))
	return nil
}

func shadowedTask(t *sched.Task, times []time.Time) {
	for _, t := range times {
		print(time.Since(t))
	}
}

func notAStatementOfItsOwn(t *sched.Task) error {
	for i := 0; i < 3; t.Yield() {
		i++
	}
	defer time.Sleep(1)
	return nil
}

func meaningWouldChange(t *sched.Task) {
	t.Go(func(child *sched.Task) error {
		t.Go(sched.Idle)
		return nil
	})
	t.Go(func(*sched.Task) error {
		t.Cancel(nil)
		return t.Yield()
	})
}

func unsortable(t *sched.Task, byPoint map[point]string, byName map[string]string) {
	for _, name := range byPoint {
		t.Go(sched.Idle, sched.Name(name))
	}
	slices := 1
	for name := range byName {
		t.Go(sched.Idle, sched.Name(name), sched.MaxTasks(slices))
	}
}

func returningWouldBeUnsafe(t *sched.Task, mu *primitives.Mutex, h *sched.Job) error {
	if err := mu.Lock(t); err != nil {
		return err
	}
	t.Yield()
	mu.Unlock()
	if err := t.Yield(); err != nil {
		t.Yield()
		return err
	}
	h.Cancel(nil)
	h.Wait(t)
	return nil
}

func otherClocks(t *sched.Task, modified time.Time) {
	began := time.Now() //batonvet:ignore real time is intended
	print(time.Since(began), time.Since(modified), time.Until(modified))
}

func shadowedType(t *sched.Task) (point, error) {
	point := point{}
	t.Yield()
	return point, nil
}

func secondName(t *sched.Task) error {
	return t.Scope(func(scope *sched.Task) error {
		outer := t
		return outer.Yield()
	})
}

func changingMap(t *sched.Task, sizes, others map[string]int) {
	for name := range sizes {
		sizes = others
		t.Go(sched.Idle, sched.Name(name))
	}
}
