package timeout_test

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// simulate runs main in virtual time.
func simulate(main func(t *sched.Task) error) {
	if err := sched.Run(context.Background(), main, sched.WithVirtualTime()); err != nil {
		fmt.Println("error:", err)
	}
}

func ExampleDo() {
	simulate(func(t *sched.Task) error {
		return timeout.Do(t, time.Second, func(t *sched.Task) error {
			err := t.Sleep(time.Hour)
			fmt.Println("inside:", err)
			return err
		})
	})
	// Output:
	// inside: task canceled: context deadline exceeded
	// error: timeout: expired
}

func ExampleAwaitOrCancel() {
	simulate(func(t *sched.Task) error {
		slow := t.Go(func(t *sched.Task) error { return t.Sleep(time.Hour) })
		_, err := timeout.Await(t, time.Second, slow)
		fmt.Println(err, slow.Status())
		_, err = timeout.AwaitOrCancel(t, time.Second, slow)
		fmt.Println(err, slow.Status())
		return nil
	})
	// Output:
	// timeout: expired Awaiting
	// timeout: expired Completed
}

func ExampleRetry() {
	simulate(func(t *sched.Task) error {
		return timeout.Retry(t, timeout.Backoff{Attempts: 3, Initial: time.Second}, func(t *sched.Task) error {
			fmt.Println("dialling at", t.Now().Format(time.TimeOnly))
			return errors.New("busy")
		})
	})
	// Output:
	// dialling at 00:00:00
	// dialling at 00:00:01
	// dialling at 00:00:03
	// error: timeout: gave up after attempt 3: busy
}

func ExampleTick() {
	simulate(func(t *sched.Task) error {
		for due, err := range timeout.Tick(t, 10*time.Second) {
			if err != nil || due.Minute() > 0 {
				return err
			}
			fmt.Println(due.Format(time.TimeOnly))
			if err := t.Sleep(25 * time.Second); err != nil { // two ticks are missed
				return err
			}
		}
		return nil
	})
	// Output:
	// 00:00:10
	// 00:00:40
}

func ExampleDebouncer() {
	simulate(func(t *sched.Task) error {
		edits := timeout.NewDebouncer(t.Loop(), 2*time.Second)
		for key := range 3 {
			t.Loop().AfterFunc(time.Duration(key)*time.Second, edits.Trigger)
		}
		err := edits.Wait(t)
		fmt.Println("lint at", t.Now().Format(time.TimeOnly))
		return err
	})
	// Output: lint at 00:00:04
}
