// Package driver runs adopted goroutines as tasks. Package gohooks stops and resumes the goroutines,
// and this package translates each stop into the terms of package sched:
//
//	a scheduling point     Task.Checkpoint
//	blocking               a wait on a WaitList, which is granted when the runtime reports a wake-up
//	go                     Task.Go
//	time.Sleep, Gosched    Task.Sleep, Task.Yield
//	a timer                Loop.AfterFunc
//	select, random numbers a draw
//
// So strategies, shrinking, tokens, deadlock reports and traces know nothing of goroutines.
//
// A routine is one goroutine with its task. A [Process] is one call of [Run]. A group is the
// processes on one loop, which may wake each other. Start reading at routine.step.
package driver

import (
	"cmp"
	"slices"

	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/internal/gohooks"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

// hooks are the runtime's. They are all nil unless batontest built this binary.
var hooks = &gohooks.Runtime

// ScopeName is the name of the scope in which [Run] starts its tasks.
const ScopeName = "goroutines.Run"

// A Config changes what Run does, for a process that is a whole test. The zero Config gives the
// behavior of goroutines.Run.
type Config struct {
	// Alone says that the loop has no other work. Any goroutine that is not adopted is then from
	// outside, and a goroutine that calls Baton is making a loop of its own.
	Alone bool

	// Entry is the address of the function after which the first goroutine is named, if that is not
	// main.
	Entry uintptr

	// ScopeOptions are for the scope in which the goroutines' tasks run.
	ScopeOptions []sched.Option

	// AfterMain is called by the first goroutine's task when that goroutine has ended. The others
	// are stopped when it returns.
	AfterMain func(p *Process) error

	// DescribeRace returns the failure for the data race that has just been reported.
	DescribeRace func() search.Failure

	// MaxStepsAtOneTime, if it is not 0, is how many steps the goroutines may take while a timer
	// waits for them to block. More than that suggests that they are waiting for the timer.
	MaxStepsAtOneTime int
}

// Run implements goroutines.Run.
func Run(t *sched.Task, main func() error, config Config) error {
	if !gohooks.Installed() {
		return refuse(t, search.ErrNeedsBatontest)
	}
	if isAdopted() {
		panic("goroutines: Run was called by a goroutine that is already inside Run: call main directly")
	}
	if config.Entry == 0 {
		config.Entry = stacks.EntryOf(main)
	}

	p := newProcess(joinGroup(t), config)
	defer p.group.leave()
	defer p.stop()

	// The first goroutine writes this, and stopping the process orders that before the read below.
	mainErr := sched.ErrGoexit
	options := append(slices.Clip(config.ScopeOptions), sched.Name(ScopeName), sched.Entry(config.Entry))
	err := t.Scope(func(scope *sched.Task) error {
		p.start(scope, func() { mainErr = main() })
		return nil
	}, options...)
	if err != nil || !p.mainEnded {
		return cmp.Or(err, t.Err())
	}
	return mainErr
}
