package goroutines_test

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/fuzz/goroutines"
	"github.com/baton/baton/sched"
)

// Two goroutines each check a balance and then withdraw from it. In a test that batontest has
// built, the search finds the order in which both checks come first.
func ExampleRun() {
	report := fuzz.Search(func(task *sched.Task, _ *fuzz.Sim) error {
		return goroutines.Run(task, func() error {
			var balance atomic.Int64
			balance.Store(100)
			var group sync.WaitGroup
			for range 2 {
				group.Go(func() {
					if balance.Load() >= 100 {
						balance.Add(-100)
					}
				})
			}
			group.Wait()
			if balance.Load() < 0 {
				return errors.New("the account is overdrawn")
			}
			return nil
		})
	})
	fmt.Println(report.Failure)
}
