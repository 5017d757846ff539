package keyed_test

import (
	"context"
	"fmt"
	"time"

	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/sched"
)

// lookUp returns a job that gives its answer after a delay.
func lookUp(answer string, delay time.Duration) func(*sched.Task) (string, error) {
	return func(t *sched.Task) (string, error) { return answer, t.Sleep(delay) }
}

// simulate runs view in virtual time, and prints the error if there is one.
func simulate(view func(*sched.Task) error) {
	if err := sched.Run(context.Background(), view, sched.WithVirtualTime()); err != nil {
		fmt.Println(err)
	}
}

// Three jobs are assigned to one key, a second apart. Only the latest job may write the key.
func Example() {
	simulate(func(t *sched.Task) error {
		const hover keyed.Key[string] = "hover"
		render := func(store *keyed.Store, _ []string) {
			result := keyed.Get(store, hover)
			fmt.Printf("%v %q %v\n", result.Status, result.Value, result.Err)
		}
		store := keyed.New(t, keyed.Config{Supervisor: t, OnChange: render})

		jobs := []func(*sched.Task) (string, error){
			lookUp("slow and stale", 1500*time.Millisecond), // replaced by the next job, so never shown
			lookUp("func Println", 100*time.Millisecond),
			lookUp("too slow", time.Hour),
		}
		for _, job := range jobs {
			if err := keyed.Assign(store, hover, job, keyed.Timeout(5*time.Second)); err != nil {
				return err
			}
			if err := t.Sleep(time.Second); err != nil {
				return err
			}
		}
		return nil
	})
	// Output:
	// loading "" <nil>
	// loading "" <nil>
	// ok "func Println" <nil>
	// loading "func Println" <nil>
	// failed "func Println" job exited: timeout: expired
}

// One job sets two keys in a single update.
func ExampleAssignAll() {
	simulate(func(t *sched.Task) error {
		const (
			branch keyed.Key[string] = "branch"
			ahead  keyed.Key[int]    = "ahead"
		)
		render := func(store *keyed.Store, names []string) {
			fmt.Printf("%v: %q %d\n", names, keyed.Get(store, branch).Value, keyed.Get(store, ahead).Value)
		}
		store := keyed.New(t, keyed.Config{Supervisor: t, OnChange: render})
		return keyed.AssignAll(store, []keyed.AnyKey{branch, ahead}, func(t *sched.Task) ([]keyed.Value, error) {
			return []keyed.Value{branch.With("main"), ahead.With(2)}, t.Sleep(time.Second)
		})
	})
	// Output:
	// [branch ahead]: "" 0
	// [branch ahead]: "main" 2
}

// The result of Start goes to a handler instead of a key. Here the job is canceled first.
func ExampleStart() {
	simulate(func(t *sched.Task) error {
		store := keyed.New(t, keyed.Config{Supervisor: t})
		defer keyed.Cancel(store, "warm", nil)
		handler := func(_ string, err error) { fmt.Println(err) }
		return keyed.Start(store, "warm", lookUp("cache", time.Minute), handler)
	})
	// Output: job exited: keyed: canceled
}

// A negative Limit keeps the last items of a stream.
func ExampleStream() {
	simulate(func(t *sched.Task) error {
		const messages keyed.StreamKey[string] = "messages"
		render := func(store *keyed.Store, _ []string) {
			items, result := keyed.Items(store, messages)
			fmt.Println(result.Status, items)
		}
		store := keyed.New(t, keyed.Config{Supervisor: t, OnChange: render})
		keyed.Declare(store, messages)
		return keyed.Stream(store, messages, func(*sched.Task) (keyed.Batch[string], error) {
			return keyed.Batch[string]{Items: []string{"a", "b", "c"}, Limit: -2}, nil
		})
	})
	// Output:
	// loading []
	// ok [b c]
}
