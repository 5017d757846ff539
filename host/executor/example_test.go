package executor_test

import (
	"context"
	"fmt"

	"github.com/baton/baton/host/executor"
	"github.com/baton/baton/sched"
)

// square returns a job that computes n*n.
func square(n int) executor.Job[int] {
	return executor.Job[int]{Work: func(context.Context) (int, error) { return n * n, nil }}
}

// On a loop, one task waits for room while another reads the completions.
func Example() {
	err := sched.Run(context.Background(), func(t *sched.Task) error {
		pool, err := executor.NewThreaded[int](executor.Config{Workers: 4, MaxInflight: 4, QueueCapacity: 16})
		if err != nil {
			return err
		}
		port := pool.Attach(t, 16)
		t.Go(func(t *sched.Task) error {
			for n := range 1000 {
				if _, err := port.Submit(t, square(n)); err != nil { // waits for room
					return err
				}
			}
			return port.Shutdown(t) // the queue closes after the last completion
		}, executor.Correlated("request 7"))

		sums := map[string]int{}
		for message, err := range port.Completions().All(t) {
			if err != nil {
				return err
			}
			sums[message.Correlation] += message.Value
		}
		fmt.Println(sums)
		return nil
	})
	fmt.Println(err)
	// Output:
	// map[request 7:332833500]
	// <nil>
}

// Without a loop, the host decides when jobs run. Here there is room for two jobs, and each further
// one displaces the oldest.
func ExampleNewDeterministic() {
	config := executor.Config{QueueCapacity: 1}
	if err := config.Overflow.UnmarshalText([]byte("drop_oldest")); err != nil {
		panic(err)
	}
	pool, err := executor.NewDeterministic[int](config)
	if err != nil {
		panic(err)
	}
	for n := range 5 {
		if _, err := pool.TrySubmit(square(n)); err != nil {
			fmt.Println(err)
		}
	}
	completions := pool.RunReady(context.Background(), 0) // 0 means no limit
	for _, completion := range completions {
		fmt.Println(completion.Value)
	}
	dropped := pool.Stats().Canceled
	err = pool.Shutdown(context.Background())
	fmt.Println(dropped, "dropped;", err)
	// Output:
	// 9
	// 16
	// 3 dropped; <nil>
}
