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

// simulate runs main in virtual time.
func simulate(main func(t *sched.Task) error, opts ...sched.LoopOption) {
	if err := sched.Run(context.Background(), main, append(opts, sched.WithVirtualTime())...); err != nil {
		fmt.Println("error:", err)
	}
}

func ExampleTask_Go() {
	simulate(func(t *sched.Task) error {
		t.Go(func(t *sched.Task) error {
			_ = t.Sleep(time.Second)
			return errors.New("disk full")
		}, sched.Name("save"), sched.Label("file", "a.txt"))

		if failure, ok := errors.AsType[*sched.ChildError](t.Sleep(time.Hour)); ok {
			fmt.Println(failure.Name, failure.Task().Labels(), failure.Err)
		}
		fmt.Println("delivered once:", t.Sleep(time.Hour))
		return nil
	})
	// Output:
	// save map[file:a.txt] disk full
	// delivered once: <nil>
}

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

func ExampleHandle_Complete() {
	simulate(func(t *sched.Task) error {
		prompt := sched.Spawn(t, func(t *sched.Task) (string, error) { return "no answer", t.Sleep(time.Minute) })
		prompt.OnDone(func(answer string, _ error) { fmt.Println(answer) })
		t.Loop().AfterFunc(time.Second, func() { prompt.Complete("yes") })
		return nil
	})
	// Output: yes
}

func ExampleHandle_Detach() {
	simulate(func(t *sched.Task) error {
		t.Go(func(*sched.Task) error { return errors.New("offline") }).Detach()
		return nil
	}, sched.WithErrorHandler(func(err error) { fmt.Println("handler:", errors.Unwrap(err)) }))
	// Output: handler: offline
}

func ExampleSupervise() {
	simulate(func(t *sched.Task) error {
		return t.Scope(func(t *sched.Task) error {
			t.Go(func(*sched.Task) error { panic("bad plugin") }, sched.Name("spell"))
			return t.Sleep(time.Second)
		}, sched.Supervise(func(err error) {
			if p, ok := errors.AsType[*sched.PanicError](err); ok {
				fmt.Println("survived:", p.Value)
			}
		}))
	})
	// Output: survived: bad plugin
}

func ExampleDeadline() {
	simulate(func(t *sched.Task) error {
		return t.Scope(func(t *sched.Task) error { return t.Sleep(time.Hour) }, sched.Deadline(t.Now().Add(time.Second)))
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

func ExampleCompletions() {
	simulate(func(t *sched.Task) error {
		var handles []*sched.Handle[int]
		for _, n := range []int{3, 1, 2} {
			handles = append(handles, sched.Spawn(t, func(t *sched.Task) (int, error) {
				return n, t.Sleep(time.Duration(n) * time.Second)
			}))
		}
		for h, err := range sched.Completions(t, handles...) {
			if err != nil {
				return err
			}
			fmt.Println(h.Result())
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
	fmt.Println(loop.Advance(59*time.Minute), job.Status())
	fmt.Println(loop.Advance(time.Minute), job.Status())
	fmt.Println(loop.Close())
	// Output:
	// <nil> Awaiting
	// <nil> Completed
	// <nil>
}

func ExampleLoop_Hold() {
	simulate(func(t *sched.Task) error {
		loop, release := t.Loop(), t.Loop().Hold()
		go func() {
			defer release()
			_ = loop.Post(func() { fmt.Println("arrived at", loop.Now().Format(time.TimeOnly)) })
		}()
		return t.Sleep(time.Hour)
	})
	// Output: arrived at 00:00:00
}

func ExampleWaitList() {
	simulate(func(t *sched.Task) error {
		var line sched.WaitList[string]
		t.Go(func(t *sched.Task) error {
			if err := t.Checkpoint("order"); err != nil {
				return err
			}
			fmt.Println(line.Wait(t, "a coffee, please"))
			return nil
		})
		fmt.Println(line.Grant("one coffee"))
		return nil
	})
	// Output:
	// a coffee, please
	// one coffee <nil>
}

func ExampleTask_Park() {
	simulate(func(t *sched.Task) error {
		var done sched.Signal
		var line sched.WaitList[int]
		t.Loop().AfterFunc(time.Second, func() { done.Fire() })
		if err := t.Checkpoint("either"); err != nil {
			return err
		}
		fmt.Println(t.Park(time.Minute, line.Arm(new(int)), done.Arm()))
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
	simulate(func(t *sched.Task) error {
		return t.Go(func(t *sched.Task) error { return t.Sleep(time.Second) }, sched.Name("nap")).Wait(t)
	}, sched.WithObserver(func(e sched.Event) {
		if e.Task != nil && e.Task.Name() == "nap" && e.Op != "" {
			fmt.Println(e.Kind, e.Op)
		}
	}))
	// Output:
	// start Go
	// checkpoint Sleep
	// suspend Sleep
	// timer Sleep
	// resume Sleep
}

func ExampleWithChooser() {
	simulate(func(t *sched.Task) error {
		for _, name := range []string{"a", "b", "c"} {
			t.Go(func(t *sched.Task) error {
				defer fmt.Print(name)
				return t.Sleep(time.Second)
			})
		}
		return nil
	}, sched.WithChooser(func(candidates []sched.Candidate) int { return len(candidates) - 1 }))
	// Output: cba
}

func ExampleMaxTasks() {
	loop := sched.NewLoop()
	var plugin *sched.Job
	plugin = loop.Go(sched.Idle, sched.Name("plugin"), sched.MaxTasks(100), sched.Supervise(func(err error) {
		fmt.Println("stopped:", errors.Unwrap(err))
		plugin.Cancel(err)
	}))
	plugin.Task().Defer(func(*sched.Task) error { fmt.Println("resources closed"); return nil })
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

func ExampleWithWatchdog() {
	stalls := make(chan sched.Stall, 1)
	loop := sched.NewLoop(sched.WithWatchdog(100*time.Millisecond, func(stall sched.Stall) {
		select {
		case stalls <- stall: // or log it: it prints with its stack
		default:
		}
	}))
	loop.Go(func(*sched.Task) error {
		//batonvet:ignore the stall under test
		fmt.Println((<-stalls).Name, "blocked the loop") // as this receive does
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
