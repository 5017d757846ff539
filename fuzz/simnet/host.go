package simnet

import (
	"errors"
	"fmt"
	"time"

	"github.com/baton/baton/sched"
)

// ErrCrashed is the cause with which a crashed host's tasks are canceled, and the
// error of the checkpoints that they still reach on their machine.
var ErrCrashed = errors.New("simnet: the host has crashed")

var errStopped = errors.New("simnet: the host was stopped")

// A Host is a simulated computer, as the test sees it. It belongs to its world's loop.
type Host struct {
	world   *World
	name    string
	index   int
	program Program
	opts    []sched.Option

	process      *process // the latest
	boots        uint64
	down         bool          // it has crashed, and answers nothing
	standIn      *sched.Job    // set while Chaos owes it a restart
	offset, jump time.Duration // of its clock, by the test and by Chaos
	disk         *storage
	out          []*link // by the other host's index; made on demand
	ports        sched.Object
	port         int // the last that it picked
	storm        *storm
	activity     int     // its actions, with old ones fading
	waiting      []*blow // for it to act
}

// Name returns the host's name.
func (h *Host) Name() string { return h.name }

// Running reports whether the host's program has started, and has neither ended nor
// crashed. A paused host is running.
func (h *Host) Running() bool { return h.process.gone == nil }

// Wait waits for the program that the host last started to end, and returns its error,
// as [sched.Handle.Wait] does. That is nil after a clean [Host.Stop], and [ErrCrashed]
// after a crash. If t is interrupted, Wait returns that and the host carries on.
func (h *Host) Wait(t *sched.Task) error {
	p := h.process
	if p.job == nil {
		return fmt.Errorf("%w: the host %s awaits itself", sched.ErrDeadlock, h.name)
	}
	err := p.job.Wait(t)
	if _, interrupted := errors.AsType[*sched.ChildError](err); p.job.Canceled() && !interrupted && t.Err() == nil {
		err = nil
	}
	if err == nil && p.crashed() {
		return ErrCrashed
	}
	return err
}

// Stop cancels the host's program, as an orderly shutdown does: its cleanup can still
// use the network and the disk. It does not wait, and it ends a pause.
func (h *Host) Stop() {
	if h.callOffRestart(h.standIn); h.Running() {
		h.note("is stopped")
		h.process.task.Cancel(errStopped)
		h.unpause()
	}
}

// Crash cuts the host's power. What is not synced on its disk may be lost or torn, and
// its peers hear nothing until it has restarted or their streams time out.
//
// Go cannot kill a task, so the program's tasks are canceled, through shields, and
// unwind. But their machine is dead: nothing that they do reaches the network or the
// disk, and the errors that they end with are dropped. What still fails the host is a
// failure of the program from before the crash, or a panic that had ended one of its
// tasks. The world's task does not wait for a host that is down.
func (h *Host) Crash() {
	if h.callOffRestart(h.standIn); h.down {
		return
	}
	h.note("crashes")
	for l := range h.incoming {
		if !l.held {
			l.datagrams.dropWaiting() // a pause had kept them in the host's memory
		}
	}
	h.down = true
	h.process.crash()
	h.disk.crash()
	for _, other := range h.world.hosts {
		other.losePeer(h)
	}
}

// callOffRestart leaves the host as the test has put it.
func (h *Host) callOffRestart(standIn *sched.Job) {
	if standIn != nil && standIn == h.standIn {
		h.standIn = nil
		standIn.Complete(struct{}{})
	}
}

// Restart runs the host's program again, after a [Host.Crash] if it is still running. The
// new program may begin before the old one has unwound; to avoid that, [Host.Wait] first.
func (h *Host) Restart() {
	if h.Running() {
		h.Crash()
	}
	h.boot()
}

// Pause freezes the host's tasks, as a long garbage collection does: see
// [sched.Task.Pause]. Its streams still take in what their buffers hold. Datagrams wait,
// and after [Host.Resume] those of different senders arrive mixed. Pauses do not nest.
func (h *Host) Pause() {
	h.process.pausedBy = nil
	if p := h.process; h.Running() && p.resume == nil && p.task.Err() == nil {
		h.note("is paused")
		p.resume = p.task.Pause()
	}
}

// Resume ends a pause, if there is one.
func (h *Host) Resume() {
	if h.paused() {
		h.note("is resumed")
		h.unpause()
	}
}

func (h *Host) paused() bool { return h.process.resume != nil && h.process.task.Err() == nil }

func (h *Host) unpause() {
	if p := h.process; p.resume != nil {
		p.resume()
		p.resume, p.pausedBy = nil, nil
		h.takeIn()
	}
}

// SetClockOffset puts the host's [Machine.WallClock] ahead by d, or behind if d is
// negative. Its timers are unaffected. The offset outlasts a restart.
func (h *Host) SetClockOffset(d time.Duration) {
	h.offset = d
	h.jumpClock(0)
}

func (h *Host) jumpClock(by time.Duration) {
	h.jump += by
	h.note(fmt.Sprint("has its clock off by ", h.offset+h.jump))
}

// SetDrive changes how the host's disk behaves. Latencies or a capacity that it leaves at 0
// are those of the world's [Config]. The files stay, also if they are over the new capacity.
func (h *Host) SetDrive(drive Drive) error {
	drive, err := drive.over(h.world.drive)
	if err == nil {
		h.note(fmt.Sprintf("has its drive changed to %+v", drive))
		h.disk.Drive = drive
	}
	return err
}

// takeIn lets through what has been waiting for the host.
func (h *Host) takeIn() {
	for l := range h.incoming {
		l.flow()
	}
}

func (h *Host) incoming(yield func(*link) bool) {
	for _, from := range h.world.hosts {
		if h.index < len(from.out) && from.out[h.index] != nil && !yield(from.out[h.index]) {
			return
		}
	}
}

func (h *Host) note(text string) { h.world.source.Note(h.process.task, text, false) }

// detail is for a run that is being told.
func (h *Host) detail(format string, args ...any) {
	h.world.source.Note(h.process.task, fmt.Sprintf(format, args...), true)
}
