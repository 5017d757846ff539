// Hello is the README's example.
package main

import (
	"context"
	"fmt"
	"time"

	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

func main() {
	beats := 0 // shared without a lock: one task runs at a time
	err := sched.Run(context.Background(), func(t *sched.Task) error {
		return timeout.Do(t, 24*time.Hour, func(t *sched.Task) error {
			for _, period := range []time.Duration{7 * time.Second, 11 * time.Minute} {
				t.Go(func(t *sched.Task) error {
					for {
						if err := t.Sleep(period); err != nil {
							return err // canceled
						}
						beats++
					}
				})
			}
			return nil // the scope waits for its children
		})
	}, sched.WithVirtualTime()) // a day passes in milliseconds
	fmt.Println(beats, err) // 12472 timeout: expired
}
