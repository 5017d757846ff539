package keyed_test

import (
	"context"
	"fmt"
	"time"

	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/sched"
)

func lookUp(answer string, takes time.Duration) func(*sched.Task) (string, error) {
	return func(t *sched.Task) (string, error) { return answer, t.Sleep(takes) }
}

// simulate runs a view that waits for its jobs.
func simulate(view func(*sched.Task) error) {
	if err := sched.Run(context.Background(), view, sched.WithVirtualTime()); err != nil {
		fmt.Println(err)
	}
}

func Example() {
	simulate(func(t *sched.Task) error {
		const hover keyed.Key[string] = "hover"
		store := keyed.New(t, keyed.Config{Supervisor: t, OnChange: func(store *keyed.Store, _ []string) {
			r := keyed.Get(store, hover)
			fmt.Printf("%v %q %v\n", r.Status, r.Value, r.Err)
		}})
		for _, job := range []func(*sched.Task) (string, error){
			lookUp("slow and stale", 1500*time.Millisecond), // overtaken by the next, so never shown
			lookUp("func Println", 100*time.Millisecond),
			lookUp("too slow", time.Hour),
		} {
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

func ExampleAssignAll() {
	simulate(func(t *sched.Task) error {
		const (
			branch keyed.Key[string] = "branch"
			ahead  keyed.Key[int]    = "ahead"
		)
		store := keyed.New(t, keyed.Config{Supervisor: t, OnChange: func(store *keyed.Store, names []string) {
			fmt.Printf("%v: %q %d\n", names, keyed.Get(store, branch).Value, keyed.Get(store, ahead).Value)
		}})
		return keyed.AssignAll(store, []keyed.AnyKey{branch, ahead}, func(t *sched.Task) ([]keyed.Value, error) {
			return []keyed.Value{branch.With("main"), ahead.With(2)}, t.Sleep(time.Second)
		})
	})
	// Output:
	// [branch ahead]: "" 0
	// [branch ahead]: "main" 2
}

func ExampleStart() {
	simulate(func(t *sched.Task) error {
		store := keyed.New(t, keyed.Config{Supervisor: t})
		defer keyed.Cancel(store, "warm", nil)
		return keyed.Start(store, "warm", lookUp("cache", time.Minute), func(_ string, err error) { fmt.Println(err) })
	})
	// Output: job exited: keyed: canceled
}

func ExampleStream() {
	simulate(func(t *sched.Task) error {
		const messages keyed.StreamKey[string] = "messages"
		store := keyed.New(t, keyed.Config{Supervisor: t, OnChange: func(store *keyed.Store, _ []string) {
			items, status := keyed.Items(store, messages)
			fmt.Println(status.Status, items)
		}})
		keyed.Declare(store, messages)
		return keyed.Stream(store, messages, func(*sched.Task) (keyed.Batch[string], error) {
			return keyed.Batch[string]{Items: []string{"a", "b", "c"}, Limit: -2}, nil
		})
	})
	// Output:
	// loading []
	// ok [b c]
}
