package fixes

import (
	"time"

	"github.com/baton/baton/sched"
)

// Each mistake here is reported, but needs thought.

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
