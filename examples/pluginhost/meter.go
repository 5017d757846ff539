package main

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/baton/baton/sched"
)

// Nothing pre-empts a task, so these limits are what keep a plugin from holding the loop.
// Fuel counts work and not time, so it is fair on a busy machine, and the same in every run.
// The watchdog is for what fuel cannot see, such as a loop over slow library calls.
const (
	fullTank   = 1_000_000 // instructions between two waits
	callCost   = 100       // of a new task or a pcall, in instructions
	slice      = 20_000    // instructions after which a wait gives way even if it need not
	stallLimit = time.Second

	maxIgnored   = 100         // waits that a cancelled task may try
	cleanupLimit = time.Second // on the loop's clock
)

var (
	errNoFuel       = fmt.Errorf("it ran %d instructions without waiting", fullTank)
	errIgnored      = errors.New("it went on after it was cancelled")
	errSlowCleanup  = fmt.Errorf("it took more than %v to clean up", cleanupLimit)
	errTooManyTasks = fmt.Errorf("it started more than %d tasks", maxPluginTasks)
)

// A meter limits a plugin's Lua code. Once it has a verdict, every instruction fails,
// so no pcall can go on.
type meter struct {
	fuel     int
	burnt    int // since a wait last gave way for that reason
	starting int // tasks that run in their starter's turn, and on its fuel
	verdict  atomic.Pointer[error]
}

func (m *meter) condemn(reason error) { m.verdict.CompareAndSwap(nil, &reason) }

func (m *meter) condemned() error {
	if verdict := m.verdict.Load(); verdict != nil {
		return *verdict
	}
	return nil
}

func (m *meter) refuel() {
	if m.starting == 0 {
		m.fuel = fullTank
	}
}

// burn reports whether the code may go on.
func (m *meter) burn(instructions int) bool {
	m.burnt += instructions
	if m.fuel -= instructions; m.fuel < 0 {
		m.condemn(errNoFuel)
	}
	return m.verdict.Load() == nil
}

// whileStarting runs a call that starts a task.
func (m *meter) whileStarting(start func()) {
	m.burn(callCost)
	m.starting++
	defer func() { m.starting-- }()
	start()
}

// blame runs on the watchdog's goroutine, while the plugin still holds the loop.
func blame(stall sched.Stall) {
	if stall.Task == nil {
		return
	}
	if p, ok := stall.Task.Value(pluginKey{}).(*plugin); ok {
		p.condemn(fmt.Errorf("it held the editor for %v", stallLimit))
	}
}
