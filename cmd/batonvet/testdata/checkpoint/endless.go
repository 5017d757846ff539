package checkpoint

import (
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func assignsToBlank(t *sched.Task) error {
	for { // want `once the task is canceled, t.Sleep fails at once each time and this loop spins forever: return the error`
		_ = t.Sleep(time.Second)
		fmt.Println("tick")
	}
}

func logsAndContinues(t *sched.Task, q *primitives.Queue[int]) error {
	for { // want `q.Get fails at once`
		v, err := q.Get(t)
		if errors.Is(err, primitives.ErrClosed) {
			return nil
		} else if err != nil {
			log.Print(err)
			continue
		}
		if v == 0 {
			return nil
		}
	}
}

func retries(t *sched.Task, q *primitives.Queue[int]) error {
	for attempt := 0; true; attempt++ { // want `q.Put fails at once`
		if err := q.Put(t, attempt); err == nil {
			break
		}
		_ = t.Sleep(time.Second)
	}
	return nil
}

func breaksOnlyTheSwitch(t *sched.Task) {
	for { // want `spins forever`
		switch err := t.Yield(); {
		case err != nil:
			break
		default:
			return
		}
	}
}

func leavesOnlyTheInnerLoop(t *sched.Task) {
	for { // want `spins forever`
		for {
			if t.Yield() != nil {
				break
			}
		}
	}
}

func throughAHelper(t *sched.Task) {
	for { // want `tick fails at once`
		tick(t)
	}
}

func tick(t *sched.Task) { _ = t.Sleep(time.Second) }

func returnsOnlyFromACase(t *sched.Task, e *primitives.Event) {
	for { // want `primitives.Select fails at once`
		_ = primitives.Select(t, e.OnSet(func() error { return nil }))
	}
}

func neverSuspends(t *sched.Task, n *int) {
	for { // want `this loop has no way out.*such as Task.Yield`
		*n++
	}
}

func attempt(t *sched.Task) error {
	if err := t.Yield(); err != nil {
		return fmt.Errorf("attempt: %w", err)
	}
	return nil
}

func retriesAHelper(t *sched.Task) {
	for { // want `attempt fails at once`
		if attempt(t) == nil {
			return
		}
	}
}
