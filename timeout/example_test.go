package timeout_test

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// simulate runs main in virtual time, and prints the error if there is one.
func simulate(main func(t *sched.Task) error) {
	if err := sched.Run(context.Background(), main, sched.WithVirtualTime()); err != nil {
		fmt.Println("error:", err)
	}
}

// The function sees a cancellation, and the caller of Do gets ErrExpired.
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

// On expiry, Await leaves the task running and AwaitOrCancel cancels it.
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
		backoff := timeout.Backoff{Attempts: 3, Initial: time.Second}
		return timeout.Retry(t, backoff, func(t *sched.Task) error {
			fmt.Println("dialing at", t.Now().Format(time.TimeOnly))
			return errors.New("busy")
		})
	})
	// Output:
	// dialing at 00:00:00
	// dialing at 00:00:01
	// dialing at 00:00:03
	// error: timeout: gave up after attempt 3: busy
}

// Ticks that come due while the loop's body is busy are skipped.
func ExampleTick() {
	simulate(func(t *sched.Task) error {
		for due, err := range timeout.Tick(t, 10*time.Second) {
			if err != nil {
				return err
			}
			if due.Minute() > 0 {
				break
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

// The edits come at 0, 1 and 2 seconds, so Wait returns 2 seconds after the last one.
func ExampleDebouncer() {
	simulate(func(t *sched.Task) error {
		edits := timeout.NewDebouncer(t.Loop(), 2*time.Second)
		for i := range 3 {
			t.Loop().AfterFunc(time.Duration(i)*time.Second, edits.Trigger)
		}
		err := edits.Wait(t)
		fmt.Println("lint at", t.Now().Format(time.TimeOnly))
		return err
	})
	// Output: lint at 00:00:04
}
