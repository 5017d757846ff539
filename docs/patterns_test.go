package docs_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// simulate runs main in virtual time, and prints the error if there is one.
func simulate(main func(t *sched.Task) error) {
	if err := sched.Run(context.Background(), main, sched.WithVirtualTime()); err != nil {
		fmt.Println("error:", err)
	}
}

// fetch returns the body of a task that returns name after a delay.
func fetch(name string, delay time.Duration) func(*sched.Task) (string, error) {
	return func(t *sched.Task) (string, error) { return name, t.Sleep(delay) }
}

func Example_race() {
	simulate(func(t *sched.Task) error {
		source, err := sched.Race(t, fetch("network", time.Second), fetch("cache", time.Millisecond))
		fmt.Println(source)
		return err
	})
	// Output: cache
}

func Example_limitedConcurrency() {
	simulate(func(t *sched.Task) error {
		start := t.Now()
		squares, err := sched.Map(t, 2, []int{1, 2, 3, 4}, func(t *sched.Task, n int) (int, error) {
			return n * n, t.Sleep(time.Second)
		})
		fmt.Println(squares, t.Now().Sub(start))
		return err
	})
	// Output: [1 4 9 16] 2s
}

func Example_workerPool() {
	total := 0
	simulate(func(t *sched.Task) error {
		jobs := primitives.NewQueue[int](4)
		worker := func(t *sched.Task) error {
			for job, err := range jobs.All(t) {
				if err != nil {
					return err
				}
				total += job
			}
			return nil
		}
		for range 3 {
			t.Go(worker)
		}
		for job := range 101 {
			if err := jobs.Put(t, job); err != nil {
				return err
			}
		}
		return jobs.Close()
	})
	fmt.Println(total)
	// Output: 5050
}

func Example_optionalResult() {
	simulate(func(t *sched.Task) error {
		hints, err := timeout.Value(t, 100*time.Millisecond, fetch("clever hints", time.Second))
		if err == timeout.ErrExpired {
			hints = "plain hints"
		} else if err != nil {
			return err
		}
		fmt.Println(hints)
		return nil
	})
	// Output: plain hints
}

func Example_backgroundWork() {
	simulate(func(t *sched.Task) error {
		t.Go(func(t *sched.Task) error {
			for due, err := range timeout.Tick(t, time.Minute) {
				if err != nil {
					return err
				}
				fmt.Println("autosave at", due.Format("15:04"))
			}
			return nil
		}, sched.Daemon())
		return t.Sleep(150 * time.Second)
	})
	// Output:
	// autosave at 00:01
	// autosave at 00:02
}

func Example_collectAll() {
	simulate(func(t *sched.Task) error {
		err := t.Scope(func(t *sched.Task) error {
			for _, file := range []string{"a.txt", "b.txt"} {
				t.Go(func(*sched.Task) error { return fs.ErrPermission }, sched.Name(file))
			}
			t.Go(func(t *sched.Task) error { return t.Sleep(time.Second) }) // runs to its end
			return nil
		}, sched.Collect())

		failures := []error{err}
		if joined, ok := err.(interface{ Unwrap() []error }); ok {
			failures = joined.Unwrap()
		}
		for _, err := range failures {
			if failure, ok := errors.AsType[*sched.ChildError](err); ok {
				fmt.Println(failure.Name, failure.Err)
			}
		}
		return nil
	})
	// Output:
	// a.txt permission denied
	// b.txt permission denied
}

func Example_gracePeriod() {
	sayGoodbye := func(t *sched.Task) error {
		fmt.Println("saying goodbye")
		return t.Sleep(time.Hour) // the peer never answers
	}
	simulate(func(t *sched.Task) error {
		session := t.Go(func(t *sched.Task) error {
			t.Defer(func(t *sched.Task) error { return timeout.Do(t, 2*time.Second, sayGoodbye) })
			return t.Sleep(sched.Forever)
		})
		start := t.Now()
		err := session.Close(t)
		fmt.Println(errors.Is(err, timeout.ErrExpired), t.Now().Sub(start))
		return nil
	})
	// Output:
	// saying goodbye
	// true 2s
}

func Example_callback() {
	err := sched.Run(context.Background(), func(t *sched.Task) error {
		message, err := sched.Await(t, func(resume func(string, error) bool) io.Closer {
			timer := time.AfterFunc(time.Millisecond, func() { resume("ring", nil) })
			return sched.CloserFunc(func() { timer.Stop() })
		})
		fmt.Println(message)
		return err
	})
	fmt.Println(err)
	// Output:
	// ring
	// <nil>
}

func Example_abandon() {
	pipe, peer := io.Pipe()
	read := func(t *sched.Task) ([]byte, error) {
		return sched.Await(t, func(resume func([]byte, error) bool) io.Closer {
			go func() { resume(io.ReadAll(pipe)) }() // ReadAll cannot be canceled
			return nil
		})
	}
	err := sched.Run(context.Background(), func(t *sched.Task) error {
		_, err := timeout.Value(t, time.Millisecond, read)
		return err
	})
	closeErr := peer.Close() // the goroutine runs until the pipe is closed
	fmt.Println(err, closeErr)
	// Output: timeout: expired <nil>
}

func Example_hostWaits() {
	loop := sched.NewLoop()
	format := sched.Spawn(loop.Root(), fetch("formatted", time.Hour), sched.Captured())

	err := loop.Run(context.Background(), func(t *sched.Task) error {
		_, err := timeout.Await(t, time.Millisecond, format)
		return err
	})
	fmt.Println(err, format.Status())
	err = loop.Close()
	fmt.Println(err, format.Status())
	// Output:
	// timeout: expired Awaiting
	// <nil> Completed
}
