package docs_test

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/baton/baton/sched"
)

var (
	errFirst  = errors.New("first")
	errSecond = errors.New("second")
)

func Example_errgroup() {
	group, ctx := errgroup.WithContext(context.Background())
	group.Go(func() error {
		<-ctx.Done()
		return errSecond
	})
	group.Go(func() error { return errFirst })
	err := group.Wait()
	fmt.Println(errors.Is(err, errFirst), errors.Is(err, errSecond)) // true false
	// Output: true false
}

func Example_scope() {
	simulate(func(t *sched.Task) error {
		err := t.Scope(func(t *sched.Task) error {
			t.Go(func(t *sched.Task) error {
				_ = sched.Idle(t) // returns when the task is canceled
				return errSecond
			})
			t.Go(func(*sched.Task) error { return errFirst })
			return nil
		})
		fmt.Println(errors.Is(err, errFirst), errors.Is(err, errSecond)) // true true
		return nil
	})
	// Output: true true
}

func Example_handledFailure() {
	simulate(func(t *sched.Task) error {
		t.Go(func(*sched.Task) error {
			fmt.Println("child first")
			return errFirst
		})
		err := t.Sleep(time.Second)
		fmt.Println(errors.Is(err, errFirst)) // true: the failure is delivered
		err = t.Sleep(time.Second)
		fmt.Println(err) // <nil>: it is delivered only once
		return nil
	})
	// Output:
	// child first
	// true
	// <nil>
}

func Example_canceledTaskSucceeds() {
	simulate(func(t *sched.Task) error {
		draft := sched.Spawn(t, func(t *sched.Task) (string, error) {
			_ = sched.Idle(t) // returns when the task is canceled
			return "saved", nil
		})
		draft.Cancel(nil)
		fmt.Println(draft.Await(t)) // saved <nil>
		return nil
	})
	// Output: saved <nil>
}
