package conformance_test

import (
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// This file has the operations that pause tasks, and the part of the model which checks that a
// paused task does not run.

// A pauseModel tracks which tasks are paused.
type pauseModel struct {
	active   map[*sched.Task]int  // the number of pauses of each task that have not been resumed
	canceled map[*sched.Task]bool // Cancellation ends a task's pauses.
}

func newPauseModel() pauseModel {
	return pauseModel{active: map[*sched.Task]int{}, canceled: map[*sched.Task]bool{}}
}

// isPaused reports whether a pause of task, or of one of its ancestors, is in effect.
func (m *pauseModel) isPaused(task *sched.Task) bool {
	for ; task != nil; task = task.Parent() {
		if m.active[task] > 0 && !m.canceled[task] {
			return true
		}
	}
	return false
}

func (x *execution) observePauses(ev sched.Event) {
	switch ev.Kind {
	case sched.EventCancel:
		x.pauses.canceled[ev.Task] = true
	case sched.EventDeadlock:
		x.pauses.canceled[ev.Task] = true // Unwinding a deadlock may end a pause of Root.
	case sched.EventResume:
		// A pause takes effect at a checkpoint, so a new child and its starter may still run. So
		// may a task that a hook's Goexit is ending.
		exempt := ev.Op == "" || ev.Op == "Go" || x.hooks.exited > 0
		x.expect(exempt || !x.pauses.isPaused(ev.Task), "task %d ran while it was paused", ev.Task.ID())
	}
}

// pause pauses task, usually for a short time and sometimes permanently.
func (f *frame) pause(task *sched.Task, in instruction) {
	active := f.exec.pauses.active
	resume := task.Pause()
	active[task]++
	if in.B%3 > 0 {
		f.task.Loop().AfterFunc(delay(in.B), func() {
			active[task]--
			resume()
		})
	}
}

func (f *frame) pauseJob(job *jobRecord, in instruction) error {
	f.pause(job.task(), in)
	return nil
}

func (f *frame) pauseParentAndCancel(job *jobRecord, in instruction) error {
	defer job.handle.Cancel(looptest.ErrOther)
	f.pause(job.task().Parent(), in)
	return nil
}

func (f *frame) pauseSelfOrParent(in instruction) error {
	if in.A%2 == 0 {
		f.pause(f.task, in)
	} else {
		f.pause(f.task.Parent(), in)
	}
	return nil
}
