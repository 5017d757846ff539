package main

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/baton/baton/sched"
)

// Baton never preempts a task, so these limits are all that keeps a plugin from hogging the loop.
//
// The main limit is fuel: each Lua instruction uses one unit, and each wait refills it. Because
// fuel measures work and not time, the limit is fair on a busy machine and is the same in every
// run. The loop's watchdog catches what fuel cannot measure, such as a loop over slow library
// calls.
const (
	maxFuel       = 1_000_000   // the instructions allowed between two waits
	callCost      = 100         // the fuel charged for a new Lua thread, and again for a new task
	yieldInterval = 20_000      // the instructions after which a wait yields even if it need not
	stallLimit    = time.Second // the watchdog's limit, in real time

	maxWaitsAfterCancel = 100         // the waits that a canceled task may attempt
	cleanupLimit        = time.Second // the time allowed for cleanup, on the loop's clock
)

// These errors say which limit a plugin broke. They are shown after the plugin's name.
var (
	errNoFuel        = fmt.Errorf("it ran %d instructions without waiting", maxFuel)
	errIgnoredCancel = errors.New("it kept running after it was canceled")
	errSlowCleanup   = fmt.Errorf("it took more than %v to clean up", cleanupLimit)
	errTooManyTasks  = fmt.Errorf("it started more than %d tasks", maxPluginTasks)
)

// A meter limits how much Lua code a plugin runs. Once the meter has been aborted, every
// instruction fails, so the plugin cannot recover with pcall.
type meter struct {
	fuel       int
	sinceYield int // the instructions run since wait last forced a yield
	starting   int // the number of startTask calls in progress

	abortReason atomic.Pointer[error] // atomic because the watchdog's goroutine sets it too
}

// abort makes all of the plugin's Lua code fail from now on. Only the first reason is kept.
func (m *meter) abort(reason error) { m.abortReason.CompareAndSwap(nil, &reason) }

// err returns the reason why the meter was aborted, or nil.
func (m *meter) err() error {
	if reason := m.abortReason.Load(); reason != nil {
		return *reason
	}
	return nil
}

// consume charges for some instructions, and aborts if the fuel runs out.
func (m *meter) consume(instructions int) {
	m.sinceYield += instructions
	m.fuel -= instructions
	if m.fuel < 0 {
		m.abort(errNoFuel)
	}
}

// refuel refills the fuel, except during startTask.
func (m *meter) refuel() {
	if m.starting == 0 {
		m.fuel = maxFuel
	}
}

// startTask calls start, which must start a task. A new task runs at once, in its starter's turn,
// so it must run on its starter's fuel. Otherwise a plugin could refuel forever by starting tasks.
func (m *meter) startTask(start func()) {
	m.consume(callCost)
	m.starting++
	defer func() { m.starting-- }()
	start()
}

// abortStalledPlugin is the watchdog's callback. It runs on the watchdog's goroutine, while the
// stalled task is still running.
func abortStalledPlugin(stall sched.Stall) {
	if stall.Task == nil {
		return
	}
	if p, ok := stall.Task.Value(pluginKey{}).(*plugin); ok {
		p.meter.abort(fmt.Errorf("it held the editor for %v", stallLimit))
	}
}
