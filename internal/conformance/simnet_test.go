package conformance_test

import (
	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// A simulated world's waits have no grant, since only time brings a packet or ends a call on a disk.

func idleHost(t *sched.Task) (w *simnet.World, h *simnet.Host, machine simnet.Machine) {
	w, _ = simnet.New(t, simnet.Config{})
	h = w.Start("host", func(t *sched.Task, m simnet.Machine) error { machine = m; return looptest.Hang(t) }, sched.Daemon())
	return w, h, machine
}

func onMachine(prepare func(*sched.Task, simnet.Machine) func(*sched.Task) error) setup {
	return func(t *sched.Task) wait {
		_, _, m := idleHost(t)
		return wait{do: prepare(t, m)}
	}
}

func onWorld(prepare func(*simnet.World, *simnet.Host) func(*sched.Task) error) setup {
	return func(t *sched.Task) wait {
		w, h, _ := idleHost(t)
		return wait{do: prepare(w, h)}
	}
}
