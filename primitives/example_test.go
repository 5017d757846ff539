package primitives_test

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// simulate runs main in virtual time.
func simulate(main func(t *sched.Task) error) {
	if err := sched.Run(context.Background(), main, sched.WithVirtualTime()); err != nil {
		fmt.Println("error:", err)
	}
}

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
		fmt.Println(loaded.IsSet(), loaded.Wait(t), loaded.IsSet())
		return nil
	})
	// Output: false <nil> true
}

func ExampleQueue() {
	simulate(func(t *sched.Task) error {
		words := primitives.NewQueue[string](1)
		t.Go(func(t *sched.Task) error {
			t.Own(words) // closed however the producer ends
			return errors.Join(words.Put(t, "pass"), words.Put(t, "it on"))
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

func ExampleMutex() {
	balance := 0
	simulate(func(t *sched.Task) error {
		var account primitives.Mutex
		for range 2 {
			t.Go(func(t *sched.Task) error {
				return account.With(t, func() error {
					read := balance
					err := t.Sleep(time.Second) // the other task runs here
					balance = read + 10
					return err
				})
			})
		}
		return nil
	})
	fmt.Println(balance)
	// Output: 20
}

func ExampleSelect() {
	simulate(func(t *sched.Task) error {
		keys := primitives.NewQueue[rune](8)
		t.Go(func(t *sched.Task) error { return keys.Put(t, 'q') })
		for range 2 {
			err := primitives.Select(t,
				keys.OnGet(func(key rune, err error) error { fmt.Printf("key %c\n", key); return err }),
				primitives.After(time.Second, func() error { fmt.Println("idle"); return nil }),
			)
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

func ExampleReceive() {
	requests, replies := make(chan int), make(chan int)
	go func() { replies <- 2 * <-requests }()
	simulate(func(t *sched.Task) error {
		if err := primitives.Send(t, requests, 21); err != nil {
			return err
		}
		fmt.Println(primitives.Receive(t, replies))
		return nil
	})
	// Output: 42 <nil>
}
