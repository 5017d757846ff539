package bank

import (
	"flag"
	"fmt"
	"testing"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/sched"
)

var broken = flag.Bool("broken", false, "deposit in two steps")

// deposit returns the body of a task that makes one deposit. With -broken, the task uses the
// method that has the bug.
func deposit(a *account, amount int) func(*sched.Task) error {
	return func(task *sched.Task) error {
		if *broken {
			return a.depositInTwoSteps(task, amount)
		}
		return a.deposit(task, amount)
	}
}

func TestDeposits(t *testing.T) {
	fuzz.Explore(t, func(task *sched.Task, _ *fuzz.Sim) error {
		a := new(account)
		alice := task.Go(deposit(a, 100), sched.Name("alice"))
		bob := task.Go(deposit(a, 50), sched.Name("bob"))
		if _, err := sched.AwaitAll(task, alice, bob); err != nil {
			return err
		}
		if a.balance != 150 {
			return fmt.Errorf("the balance is %d, not 150", a.balance)
		}
		return nil
	})
}
