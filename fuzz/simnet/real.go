package simnet

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"time"

	"github.com/baton/baton/sched"
)

// Real returns the machine that the program is running on, with the directory dir as its disk. It
// creates dir if necessary. If dir is "", the machine has no disk. Each call that may block is made
// in a [sched.Offload]. Whatever is still open when t ends is closed.
//
// Real returns an error if the loop is in virtual time, where nothing else could run while a task
// waited for the network.
func Real(t *sched.Task, dir string) (Machine, error) {
	if t.Loop().IsVirtual() {
		return nil, errors.New("simnet: Real in virtual time: " +
			"use a loop on the real clock, or simulate the machine with New")
	}
	//batonvet:ignore the real machine is never replayed, so its seed is random
	m := &realMachine{loop: t.Loop(), random: rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64()))}
	if dir != "" {
		root, err := sched.Offload(t, func(context.Context) (*os.Root, error) { return openRoot(dir) })
		if err != nil {
			return nil, err
		}
		m.root = root
	}
	t.Own(sched.CloserFunc(m.close))
	return m, nil
}

// openRoot opens a directory, which it creates if necessary.
func openRoot(dir string) (root *os.Root, err error) {
	err = os.MkdirAll(dir, 0o777)
	if err == nil {
		root, err = os.OpenRoot(dir)
	}
	if err != nil {
		return nil, fmt.Errorf("simnet: the disk's directory cannot be used: %w", err)
	}
	return root, nil
}

// A realMachine is the [Machine] on packages net and os. Once it is closed, nothing is open on it
// and nothing can be opened.
type realMachine struct {
	loop      *sched.Loop
	random    *rand.Rand
	root      *os.Root // nil if the machine has no disk
	resources resources
	closed    bool
}

// WallClock strips the monotonic reading, so that comparisons of its results use the wall clock.
func (m *realMachine) WallClock() time.Time { return m.loop.Now().Round(0) }

func (m *realMachine) Rand() *rand.Rand { return m.random }

// close closes everything on the machine. It ignores errors, as the exit of a process does.
func (m *realMachine) close() {
	m.closed = true
	m.resources.closeAll()
	if m.root != nil {
		_ = m.root.Close()
	}
}

// openResource calls open in a [sched.Offload], and adds the result to the machine's resources.
func openResource[T io.Closer](m *realMachine, t *sched.Task, open func(context.Context) (T, error)) (T, error) {
	var zero T
	if m.closed {
		return zero, errExited
	}
	resource, err := sched.Offload(t, open)
	if err != nil {
		return zero, err
	}
	if m.closed { // The machine was closed during the call.
		return zero, errors.Join(errExited, resource.Close())
	}
	m.resources.add(resource)
	return resource, nil
}
