package docs_test

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/baton/baton/sched"
)

var errFirst, errSecond = errors.New("first"), errors.New("second")

func Example_errgroup() {
	group, ctx := errgroup.WithContext(context.Background())
	group.Go(func() error { <-ctx.Done(); return errSecond })
	group.Go(func() error { return errFirst })
	err := group.Wait()
	fmt.Println(errors.Is(err, errFirst), errors.Is(err, errSecond)) // true false
	// Output: true false
}

func Example_scope() {
	simulate(func(t *sched.Task) error {
		err := t.Scope(func(t *sched.Task) error {
			t.Go(func(t *sched.Task) error { _ = sched.Idle(t); return errSecond })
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
		t.Go(func(*sched.Task) error { fmt.Println("child first"); return errFirst })
		fmt.Println(errors.Is(t.Sleep(time.Second), errFirst)) // true: the failure is delivered
		fmt.Println(t.Sleep(time.Second))                      // <nil>: only once
		return nil
	})
	// Output:
	// child first
	// true
	// <nil>
}
