package primitives_test

import (
	"context"
	"fmt"
	"time"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// simulate runs main in virtual time, and prints the error if there is one.
func simulate(main func(t *sched.Task) error) {
	if err := sched.Run(context.Background(), main, sched.WithVirtualTime()); err != nil {
		fmt.Println("error:", err)
	}
}

// Any goroutine may resolve a future that a task awaits.
func ExampleFuture() {
	var answer primitives.Future[int]
	go answer.Resolve(42)
	err := sched.Run(context.Background(), func(t *sched.Task) error {
		fmt.Println(answer.Await(t))
		return nil
	})
	fmt.Println(err)
	// Output:
	// 42 <nil>
	// <nil>
}

func ExampleEvent() {
	simulate(func(t *sched.Task) error {
		var loaded primitives.Event
		t.Loop().AfterFunc(time.Second, loaded.Set)
		setBefore := loaded.IsSet()
		err := loaded.Wait(t)
		fmt.Println(setBefore, err, loaded.IsSet())
		return nil
	})
	// Output: false <nil> true
}

func ExampleQueue() {
	simulate(func(t *sched.Task) error {
		words := primitives.NewQueue[string](1)
		t.Go(func(t *sched.Task) error {
			t.Own(words) // the queue is closed however the producer ends
			if err := words.Put(t, "pass"); err != nil {
				return err
			}
			return words.Put(t, "it on")
		})
		for word, err := range words.All(t) {
			if err != nil {
				return err
			}
			fmt.Println(word)
		}
		return nil
	})
	// Output:
	// pass
	// it on
}

// Three jobs share 4 gigabytes. The first takes 3, so the other two must wait for it.
func ExampleSemaphore() {
	simulate(func(t *sched.Task) error {
		memory := primitives.NewSemaphore(4)
		for _, gigabytes := range []int{3, 2, 2} {
			t.Go(func(t *sched.Task) error {
				return memory.WithN(t, gigabytes, func() error {
					fmt.Println(gigabytes, "at", t.Now().Format(time.TimeOnly))
					return t.Sleep(time.Second)
				})
			})
		}
		return nil
	})
	// Output:
	// 3 at 00:00:00
	// 2 at 00:00:01
	// 2 at 00:00:01
}

// A mutex is needed only for state that must not change across a checkpoint.
func ExampleMutex() {
	balance := 0
	simulate(func(t *sched.Task) error {
		var lock primitives.Mutex
		for range 2 {
			t.Go(func(t *sched.Task) error {
				return lock.With(t, func() error {
					previous := balance
					err := t.Sleep(time.Second) // the other task runs here, and waits for the lock
					balance = previous + 10
					return err
				})
			})
		}
		return nil
	})
	fmt.Println(balance)
	// Output: 20
}

// Select waits for a key, or for one idle second.
func ExampleSelect() {
	printKey := func(key rune, err error) error {
		fmt.Printf("key %c\n", key)
		return err
	}
	printIdle := func() error {
		fmt.Println("idle")
		return nil
	}
	simulate(func(t *sched.Task) error {
		keys := primitives.NewQueue[rune](8)
		t.Go(func(t *sched.Task) error { return keys.Put(t, 'q') })
		for range 2 {
			err := primitives.Select(t, keys.OnGet(printKey), primitives.After(time.Second, printIdle))
			if err != nil {
				return err
			}
		}
		return nil
	})
	// Output:
	// key q
	// idle
}

// Send and Receive use Go channels without blocking the loop.
func ExampleReceive() {
	requests := make(chan int)
	replies := make(chan int)
	go func() {
		n := <-requests
		replies <- 2 * n
	}()
	simulate(func(t *sched.Task) error {
		if err := primitives.Send(t, requests, 21); err != nil {
			return err
		}
		fmt.Println(primitives.Receive(t, replies))
		return nil
	})
	// Output: 42 <nil>
}
