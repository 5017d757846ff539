package sched_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/baton/baton/sched"
)

// simulate runs main in virtual time, and prints the error if there is one.
func simulate(main func(t *sched.Task) error, opts ...sched.LoopOption) {
	opts = append(opts, sched.WithVirtualTime())
	if err := sched.Run(context.Background(), main, opts...); err != nil {
		fmt.Println("error:", err)
	}
}

// A child's failure interrupts its parent's wait, and is delivered only once.
func ExampleTask_Go() {
	simulate(func(t *sched.Task) error {
		t.Go(func(t *sched.Task) error {
			if err := t.Sleep(time.Second); err != nil {
				return err
			}
			return errors.New("disk full")
		}, sched.Name("save"), sched.Label("file", "a.txt"))

		err := t.Sleep(time.Hour) // interrupted after one second
		if failure, ok := errors.AsType[*sched.ChildError](err); ok {
			fmt.Println(failure.Name, failure.Task().Labels(), failure.Err)
		}
		fmt.Println("delivered once:", t.Sleep(time.Hour))
		return nil
	})
	// Output:
	// save map[file:a.txt] disk full
	// delivered once: <nil>
}

// After Cancel, every checkpoint fails, except in a shielded scope.
func ExampleTask_Cancel() {
	simulate(func(t *sched.Task) error {
		t.Cancel(errors.New("buffer closed"))
		fmt.Println(t.Sleep(time.Second))
		fmt.Println(t.Yield())
		fmt.Println(t.Scope((*sched.Task).Yield, sched.Shielded()))
		return nil
	})
	// Output:
	// task canceled: buffer closed
	// task canceled: buffer closed
	// <nil>
}

// An owned resource is closed after the task's children end. A defer statement runs before they do.
func ExampleTask_Own() {
	simulate(func(t *sched.Task) error {
		defer fmt.Println("body ends")
		t.Own(sched.CloserFunc(func() { fmt.Println("resource closes") }))
		t.Go(func(t *sched.Task) error {
			defer fmt.Println("child ends")
			return t.Sleep(time.Second)
		})
		return nil
	})
	// Output:
	// body ends
	// child ends
	// resource closes
}

// Spawn starts a child that returns a value.
func ExampleSpawn() {
	type userKey struct{}
	simulate(func(t *sched.Task) error {
		greeting := sched.Spawn(t, func(t *sched.Task) (string, error) {
			return fmt.Sprint("hello, ", t.Value(userKey{})), t.Sleep(time.Second)
		}, sched.Value(userKey{}, "world"))
		fmt.Println(greeting.Status())
		fmt.Println(greeting.Await(t))
		return nil
	})
	// Output:
	// Awaiting
	// hello, world <nil>
}

// Complete ends a task early, with a result that comes from outside it.
func ExampleHandle_Complete() {
	simulate(func(t *sched.Task) error {
		prompt := sched.Spawn(t, func(t *sched.Task) (string, error) {
			return "no answer", t.Sleep(time.Minute)
		})
		prompt.OnDone(func(answer string, _ error) { fmt.Println(answer) })
		t.Loop().AfterFunc(time.Second, func() { prompt.Complete("yes") })
		return nil
	})
	// Output: yes
}

// A detached task's failure goes to the loop's error handler, not to the task that started it.
func ExampleHandle_Detach() {
	simulate(func(t *sched.Task) error {
		upload := t.Go(func(*sched.Task) error { return errors.New("offline") })
		upload.Detach()
		return nil
	}, sched.WithErrorHandler(func(err error) { fmt.Println("handler:", errors.Unwrap(err)) }))
	// Output: handler: offline
}

// A supervisor receives its children's failures, and is not interrupted by them.
func ExampleSupervise() {
	report := func(err error) {
		if panicked, ok := errors.AsType[*sched.PanicError](err); ok {
			fmt.Println("survived:", panicked.Value)
		}
	}
	simulate(func(t *sched.Task) error {
		return t.Scope(func(t *sched.Task) error {
			t.Go(func(*sched.Task) error { panic("bad plugin") }, sched.Name("spell"))
			return t.Sleep(time.Second)
		}, sched.Supervise(report))
	})
	// Output: survived: bad plugin
}

func ExampleDeadline() {
	simulate(func(t *sched.Task) error {
		deadline := t.Now().Add(time.Second)
		return t.Scope(func(t *sched.Task) error { return t.Sleep(time.Hour) }, sched.Deadline(deadline))
	})
	// Output: error: task canceled: context deadline exceeded
}

func ExampleOffload() {
	simulate(func(t *sched.Task) error {
		text, err := sched.Offload(t, func(context.Context) ([]byte, error) {
			return io.ReadAll(strings.NewReader("read off the loop"))
		})
		fmt.Println(string(text))
		return err
	})
	// Output: read off the loop
}

// Completions yields handles in the order that they complete. AwaitAll keeps the order of its
// arguments.
func ExampleCompletions() {
	simulate(func(t *sched.Task) error {
		var handles []*sched.Handle[int]
		for _, n := range []int{3, 1, 2} {
			handle := sched.Spawn(t, func(t *sched.Task) (int, error) {
				return n, t.Sleep(time.Duration(n) * time.Second)
			})
			handles = append(handles, handle)
		}
		for handle, err := range sched.Completions(t, handles...) {
			if err != nil {
				return err
			}
			fmt.Println(handle.Result())
		}
		fmt.Println(sched.AwaitAll(t, handles...))
		return nil
	})
	// Output:
	// 1 <nil>
	// 2 <nil>
	// 3 <nil>
	// [3 1 2] <nil>
}

// A host that has its own main loop calls Poll whenever Wake is signaled.
func ExampleLoop_Poll() {
	loop := sched.NewLoop()
	finished := make(chan error)
	go func() {
		finished <- loop.Call(context.Background(), func(t *sched.Task) error { return t.Sleep(time.Millisecond) })
	}()
	for { // the host's main loop
		select {
		case <-loop.Wake():
			loop.Poll(4 * time.Millisecond)
		case err := <-finished:
			fmt.Println(err, loop.Close())
			return
		}
	}
	// Output: <nil> <nil>
}

func ExampleLoop_Advance() {
	loop := sched.NewLoop(sched.WithVirtualTime())
	job := loop.Go(func(t *sched.Task) error { return t.Sleep(time.Hour) })
	err := loop.Advance(59 * time.Minute)
	fmt.Println(err, job.Status())
	err = loop.Advance(time.Minute)
	fmt.Println(err, job.Status())
	fmt.Println(loop.Close())
	// Output:
	// <nil> Awaiting
	// <nil> Completed
	// <nil>
}

// Virtual time does not advance while a goroutine has a hold on the loop.
func ExampleLoop_Hold() {
	simulate(func(t *sched.Task) error {
		loop := t.Loop()
		release := loop.Hold()
		go func() {
			defer release()
			_ = loop.Post(func() { fmt.Println("arrived at", loop.Now().Format(time.TimeOnly)) })
		}()
		return t.Sleep(time.Hour)
	})
	// Output: arrived at 00:00:00
}

// One task waits on a list with a request, and another grants it with a reply.
func ExampleWaitList() {
	simulate(func(t *sched.Task) error {
		var customers sched.WaitList[string]
		t.Go(func(t *sched.Task) error {
			if err := t.Checkpoint("order"); err != nil {
				return err
			}
			fmt.Println(customers.Wait(t, "a coffee, please"))
			return nil
		})
		fmt.Println(customers.Grant("one coffee"))
		return nil
	})
	// Output:
	// a coffee, please
	// one coffee <nil>
}

// Park waits for several things at once, and returns the index of the one that ended the wait.
func ExampleTask_Park() {
	simulate(func(t *sched.Task) error {
		var done sched.Signal
		var waiters sched.WaitList[int]
		t.Loop().AfterFunc(time.Second, func() { done.Fire() })
		if err := t.Checkpoint("either"); err != nil {
			return err
		}
		var value int
		index, err := t.Park(time.Minute, waiters.Arm(&value), done.Arm())
		fmt.Println(index, err)
		return nil
	})
	// Output: 1 <nil>
}

func ExampleTask_State() {
	loop := sched.NewLoop(sched.WithVirtualTime())
	job := loop.Go(func(t *sched.Task) error { return t.Sleep(time.Hour) })
	_ = loop.Advance(time.Minute)
	state := job.Task().State()
	fmt.Println(state.Status, state.Op, state.Age, state.Left, loop.Close())
	// Output: Awaiting Sleep 1m0s 59m0s <nil>
}

func ExampleWithObserver() {
	observe := func(e sched.Event) {
		if e.Task != nil && e.Task.Name() == "nap" && e.Op != "" {
			fmt.Println(e.Kind, e.Op)
		}
	}
	simulate(func(t *sched.Task) error {
		nap := t.Go(func(t *sched.Task) error { return t.Sleep(time.Second) }, sched.Name("nap"))
		return nap.Wait(t)
	}, sched.WithObserver(observe))
	// Output:
	// start Go
	// checkpoint Sleep
	// suspend Sleep
	// timer Sleep
	// resume Sleep
}

// Three timers are due at the same instant, and the chooser runs them in reverse.
func ExampleWithChooser() {
	chooseLast := func(candidates []sched.Candidate) int { return len(candidates) - 1 }
	simulate(func(t *sched.Task) error {
		for _, name := range []string{"a", "b", "c"} {
			t.Go(func(t *sched.Task) error {
				defer fmt.Print(name)
				return t.Sleep(time.Second)
			})
		}
		return nil
	}, sched.WithChooser(chooseLast))
	// Output: cba
}

// A plugin that starts too many tasks is stopped, and the loop continues.
func ExampleMaxTasks() {
	loop := sched.NewLoop()
	var plugin *sched.Job
	stop := func(err error) {
		fmt.Println("stopped:", errors.Unwrap(err))
		plugin.Cancel(err)
	}
	plugin = loop.Go(sched.Idle, sched.Name("plugin"), sched.MaxTasks(100), sched.Supervise(stop))
	plugin.Task().Defer(func(*sched.Task) error {
		fmt.Println("resources closed")
		return nil
	})

	for range 101 {
		plugin.Task().Go(sched.Idle)
	}
	loop.Poll(sched.Forever)
	fmt.Println(loop.Close())
	// Output:
	// stopped: sched: limit reached: 100 live tasks under plugin (raise it with MaxTasks)
	// resources closed
	// <nil>
}

// The watchdog reports a task that blocks the loop.
func ExampleWithWatchdog() {
	stalls := make(chan sched.Stall, 1)
	loop := sched.NewLoop(sched.WithWatchdog(100*time.Millisecond, func(stall sched.Stall) {
		select {
		case stalls <- stall: // or log the stall, which prints with its stack
		default:
		}
	}))
	loop.Go(func(*sched.Task) error {
		stall := <-stalls //batonvet:ignore this receive blocks the loop on purpose
		fmt.Println(stall.Name, "blocked the loop")
		return nil
	}, sched.Name("careless"))
	fmt.Println(loop.Close())
	// Output:
	// careless blocked the loop
	// <nil>
}

func ExampleLoop_Stats() {
	loop := sched.NewLoop()
	loop.Go(func(t *sched.Task) error { return t.Sleep(time.Hour) })
	loop.Go((*sched.Task).Yield)
	fmt.Printf("%+v\n", loop.Stats())
	fmt.Println(loop.Close())
	// Output:
	// {Tasks:2 Timers:1 Posts:0 Ready:1 Switches:0 LongestRun:0s}
	// <nil>
}
