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

// Real returns the machine that the program is running on, with the folder dir for its
// disk. It makes dir if need be; with "" there is no disk. Each call that may block is
// made in a [sched.Offload]. Whatever is still open when t ends is closed.
//
// It is an error if the loop is in virtual time, where nothing else could run while a
// task waited for the network.
func Real(t *sched.Task, dir string) (Machine, error) {
	if t.Loop().IsVirtual() {
		return nil, errors.New("simnet: Real in virtual time: use a loop on the real clock, or simulate the machine with New")
	}
	//batonvet:ignore the real machine has real chance
	m := &realMachine{loop: t.Loop(), random: rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64()))}
	if dir != "" {
		var err error
		if m.root, err = sched.Offload(t, func(context.Context) (*os.Root, error) { return openRoot(dir) }); err != nil {
			return nil, err
		}
	}
	t.Own(sched.CloserFunc(m.close))
	return m, nil
}

func openRoot(dir string) (root *os.Root, err error) {
	if err = os.MkdirAll(dir, 0o777); err == nil {
		root, err = os.OpenRoot(dir)
	}
	if err != nil {
		return nil, fmt.Errorf("simnet: the disk's folder cannot be used: %w", err)
	}
	return root, nil
}

type realMachine struct {
	loop   *sched.Loop
	random *rand.Rand
	root   *os.Root // or nil
	open   resources
	closed bool
}

func (m *realMachine) WallClock() time.Time { return m.loop.Now().Round(0) }
func (m *realMachine) Rand() *rand.Rand     { return m.random }

// close drops errors, as the end of a process does.
func (m *realMachine) close() {
	m.closed = true
	for _, c := range m.open.all() {
		_ = c.Close()
	}
	if m.root != nil {
		_ = m.root.Close()
	}
}

// offload is sched.Offload on a machine that may have been closed.
func offload[T any](m *realMachine, t *sched.Task, fn func(context.Context) (T, error)) (none T, err error) {
	if m.closed {
		return none, errExited
	}
	return sched.Offload(t, fn)
}

// opening makes something that the machine closes if nobody else does.
func opening[T io.Closer](m *realMachine, t *sched.Task, open func(context.Context) (T, error)) (none T, err error) {
	opened, err := offload(m, t, open)
	if err != nil {
		return none, err
	}
	if m.closed {
		return none, errors.Join(errExited, opened.Close())
	}
	m.open.add(opened)
	return opened, nil
}
