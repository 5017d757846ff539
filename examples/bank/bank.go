// Package bank has a lost update that an ordinary test does not find. To find it:
//
//	go test ./examples/bank -broken
package bank

import (
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// An account holds its lock for every access to its balance, and can still lose money.
type account struct {
	lock    primitives.Mutex
	balance int
}

func (a *account) read(t *sched.Task) (balance int, err error) {
	err = a.lock.With(t, func() error {
		balance = a.balance
		return nil
	})
	return balance, err
}

func (a *account) write(t *sched.Task, balance int) error {
	return a.lock.With(t, func() error {
		a.balance = balance
		return nil
	})
}

// depositInTwoSteps has the bug: it releases the lock between its read and its write, so it can
// overwrite another task's deposit.
func (a *account) depositInTwoSteps(t *sched.Task, amount int) error {
	balance, err := a.read(t)
	if err != nil {
		return err
	}
	return a.write(t, balance+amount)
}

// deposit is the correct version, which reads and writes without releasing the lock.
func (a *account) deposit(t *sched.Task, amount int) error {
	return a.lock.With(t, func() error {
		a.balance += amount
		return nil
	})
}
