package simnet

import (
	"errors"
	"fmt"
	"time"

	"github.com/baton/baton/sched"
)

// ErrCrashed is the cause with which a crashed host's tasks are canceled. It is also the error of
// any checkpoint that those tasks still reach on their machine.
var ErrCrashed = errors.New("simnet: the host has crashed")

var errStopped = errors.New("simnet: the host was stopped")

// A Host is the test's handle on a simulated computer. The program that runs on the computer sees a
// [Machine] instead. A Host belongs to its world's loop.
type Host struct {
	world   *World
	name    string
	index   int // the host's position in world.hosts
	program Program
	opts    []sched.Option // the options of the host's task

	process     *process // the latest run of the program
	boots       uint64   // the number of times that the program has been started
	down        bool     // whether the host has crashed and not yet restarted
	clockOffset time.Duration
	disk        *storage

	outgoing []*link      // indexed by the other host's index; see linkTo
	ports    sched.Object // the object that the checkpoints of Listen, ListenPacket and Dial name
	lastPort int          // the ephemeral port that was tried last

	chaos hostChaos
}

// Name returns the host's name.
func (h *Host) Name() string { return h.name }

// Running reports whether the host's program has started, and has neither ended nor crashed.
// A paused host is running.
func (h *Host) Running() bool { return !h.process.ended() }

// Wait waits for the program that the host last started to end, and returns its error, as
// [sched.Handle.Wait] does. The error is nil after a clean [Host.Stop], and [ErrCrashed] after a
// crash. If t is interrupted, Wait returns the interruption and the host keeps running.
func (h *Host) Wait(t *sched.Task) error {
	p := h.process
	if p.job == nil { // The program is still inside boot, so it must be the caller.
		return fmt.Errorf("%w: the host %s awaits itself", sched.ErrDeadlock, h.name)
	}
	err := p.job.Wait(t)
	_, childFailed := errors.AsType[*sched.ChildError](err)
	if p.job.Canceled() && !childFailed && t.Err() == nil {
		err = nil // The error is the host's own cancellation, not an interruption of t.
	}
	if err == nil && p.crashed() {
		return ErrCrashed
	}
	return err
}

// Stop cancels the host's program, as an orderly shutdown does: the program's cleanup can still use
// the network and the disk. Stop also ends a pause. It does not wait for the program to end.
func (h *Host) Stop() {
	h.cancelRestart(h.chaos.placeholder)
	if !h.Running() {
		return
	}
	h.logEvent("is stopped")
	h.process.task.Cancel(errStopped)
	h.unpause()
}

// Crash cuts the host's power. Data that is not synced to its disk may be lost or torn. Its peers
// receive nothing until it has restarted or their streams time out.
//
// Go cannot kill a task, so the program's tasks are canceled, even shielded ones, and they unwind.
// But their machine no longer works: nothing that they do reaches the network or the disk, and the
// errors that they end with are dropped. The host still fails if the program had failed before the
// crash, or if a panic had ended one of its tasks. The world's task does not wait for a host that
// is down.
func (h *Host) Crash() {
	h.cancelRestart(h.chaos.placeholder)
	if h.down {
		return
	}
	h.logEvent("crashes")
	for l := range h.incomingLinks {
		if !l.held {
			// These datagrams are waiting because of a pause, so they are in the host's memory.
			l.datagrams.dropBacklog()
		}
	}
	h.down = true
	h.process.crash()
	h.disk.crash()
	for _, other := range h.world.hosts {
		other.peerCrashed(h)
	}
}

// Restart runs the host's program again. If the program is still running, Restart calls
// [Host.Crash] first. The new program may begin before the old one has unwound; to avoid that, call
// [Host.Wait] first.
func (h *Host) Restart() {
	if h.Running() {
		h.Crash()
	}
	h.boot()
}

// boot starts the host's program in a new process.
func (h *Host) boot() {
	h.boots++
	p := newProcess(h)
	h.process = p
	h.down = false

	// The placeholder must remain until the new task exists, or the world's task could be left with
	// no child to wait for. By then, another crash may have replaced the placeholder.
	placeholder := h.chaos.placeholder
	defer h.cancelRestart(placeholder)

	h.drainIncoming()
	p.job = h.world.task.Go(p.run, h.opts...)
	if p.job.Status() == sched.Completed {
		p.exit() // If Go refused to start the task, then run has not called exit.
	}
}

// Pause freezes the host's tasks, as a long garbage collection does; see [sched.Task.Pause]. The
// host's streams still receive as much as their buffers hold. Datagrams wait, and after
// [Host.Resume] those from different senders arrive interleaved. Pauses do not nest.
func (h *Host) Pause() {
	p := h.process
	p.pausedBy = nil // Chaos must not end a pause that the test has asked for.
	if h.Running() && p.resume == nil && p.task.Err() == nil {
		h.logEvent("is paused")
		p.resume = p.task.Pause()
	}
}

// Resume ends a pause, if there is one.
func (h *Host) Resume() {
	if h.paused() {
		h.logEvent("is resumed")
		h.unpause()
	}
}

// paused reports whether the host's tasks are frozen. Canceling a task ends its pause.
func (h *Host) paused() bool { return h.process.resume != nil && h.process.task.Err() == nil }

// unpause ends a pause, if there is one, without logging it.
func (h *Host) unpause() {
	p := h.process
	if p.resume == nil {
		return
	}
	p.resume()
	p.resume = nil
	p.pausedBy = nil
	h.drainIncoming()
}

// SetClockOffset puts the host's [Machine.WallClock] ahead by d, or behind if d is negative. The
// host's timers are unaffected. The offset survives a restart.
func (h *Host) SetClockOffset(d time.Duration) {
	h.clockOffset = d
	h.logClockError()
}

// clockError returns how far the host's wall clock is ahead of the loop's clock.
func (h *Host) clockError() time.Duration { return h.clockOffset + h.chaos.clockJump }

func (h *Host) logClockError() { h.logEvent(fmt.Sprint("has its clock off by ", h.clockError())) }

// SetDrive changes how the host's disk behaves. Latencies or a capacity left at 0 are taken from
// the world's [Config]. The files are kept, even if they exceed the new capacity.
func (h *Host) SetDrive(drive Drive) error {
	drive = drive.withDefaults(h.world.drive)
	if err := drive.validate(); err != nil {
		return err
	}
	h.logEvent(fmt.Sprintf("has its drive changed to %+v", drive))
	h.disk.config = drive
	return nil
}

// drainIncoming starts to deliver the packets that waited while the host was paused or down.
func (h *Host) drainIncoming() {
	for l := range h.incomingLinks {
		l.startDraining()
	}
}

// incomingLinks iterates over the links to h that have been created so far.
func (h *Host) incomingLinks(yield func(*link) bool) {
	for _, from := range h.world.hosts {
		if h.index >= len(from.outgoing) || from.outgoing[h.index] == nil {
			continue
		}
		if !yield(from.outgoing[h.index]) {
			return
		}
	}
}
