package correct

import (
	"context"
	"errors"
	"io"
	"log"
	"testing"
	"time"

	"example.com/cases/helpers"
	"example.com/foreign"
	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/host/executor"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func droppedOnPurposeOrNotACheckpoint(t *sched.Task, q *primitives.Queue[int], port *executor.Port[int], hook func(*sched.Task) error) {
	_ = t.Yield()
	v, _ := q.Get(t)
	for v, _ = range q.All(t) {
	}
	q.TryPut(v)
	q.Close()
	t.Err()
	t.Loop().Post(func() {})
	port.TrySubmit(t, executor.Job[int]{})
	simnet.New(t, simnet.Config{})
	helpers.Describe(t)
	hook(t)
}

func loopsThatLeave(t *sched.Task, q *primitives.Queue[int], done *bool) error {
	for t.Yield() == nil {
	}
	for !*done {
		_ = t.Yield()
	}
	for range 3 {
		_ = t.Yield()
	}
	for {
		if _ = t.Yield(); t.Err() != nil {
			break
		}
	}
	for {
		if err := t.Yield(); errors.Is(err, context.Canceled) {
			break
		}
	}
	for attempt := 0; ; attempt++ {
		if err := q.Put(t, 1); err == nil || attempt > 3 {
			break
		}
	}
outer:
	for {
		for {
			if t.Yield() != nil {
				break outer
			}
		}
	}
	for {
		err := t.Yield()
		if err = filter(err); err == nil {
			goto next
		}
	}
next:
	for {
		if _, err := q.Get(t); err != nil {
			log.Print(err)
			if err := t.Sleep(time.Second); err != nil {
				return err
			}
		}
	}
}

func filter(err error) error { return errors.Unwrap(err) }

func loopsThatPanic(t *sched.Task, tb testing.TB, check func(error), which int) {
	switch which {
	case 0:
		for {
			if err := t.Yield(); err != nil {
				panic(err)
			}
		}
	case 1:
		for {
			if t.Yield() != nil {
				tb.FailNow()
			}
		}
	case 2:
		for {
			foreign.Must(t.Yield())
		}
	case 3:
		for {
			check(t.Yield())
		}
	case 4:
		for {
			mustYield(t)
		}
	}
}

func mustYield(t *sched.Task) {
	if err := t.Yield(); err != nil {
		log.Fatal(err)
	}
}

func shieldedLoops(t *sched.Task, q *primitives.Queue[int]) {
	t.Defer(func(t *sched.Task) error {
		for {
			if q.Put(t, 1) == nil {
				return nil
			}
		}
	})
	for {
		if t.Scope(sched.Idle, sched.Shielded()) == nil {
			return
		}
	}
}

func countsForever(t *sched.Task, yield func(int) bool) {
	for i := 0; ; i++ {
		if !yield(i) {
			return
		}
	}
}

func session(t *sched.Task) error {
	if err := t.Yield(); errors.Is(err, context.Canceled) {
		return nil
	}
	return errors.New("lost")
}

func read(t *sched.Task) error {
	if t.Yield() != nil {
		return io.EOF
	}
	return nil
}

func dropsItsError(t *sched.Task) error {
	_ = t.Yield()
	return nil
}

func helpersThatReplaceTheError(t *sched.Task) {
	for {
		if session(t) == nil {
			break
		}
	}
	for {
		if read(t) == io.EOF {
			break
		}
	}
	for {
		if dropsItsError(t) == nil {
			break
		}
	}
	t.Defer(func(t *sched.Task) error { return flush(t) })
}

func flush(t *sched.Task) error {
	for {
		if t.Yield() == nil {
			return nil
		}
	}
}
