package keyed

import (
	"sync"

	"github.com/baton/baton/sched"
)

// A job's result is delivered by a callback, and OnChange is called by a second one. An
// owner that waits for the job could complete before either has run. So the store gives
// such an owner a cleanup, called a flush, that waits for the queued callbacks.
//
// A task cannot give a cleanup back, so a flush refers to no store, and an owner gets a
// limited number of them. That way a long-lived owner keeps nothing for a dropped store.

// maxFlushes is the most flushes that an owner has waiting. Any one of them delivers the
// results of all the owner's stores. A further one only makes that happen before the
// cleanups that the owner has added in between, which may want to read the results.
const maxFlushes = 16

// A flushGroup counts the flushes of one owner. It belongs to the owner's loop.
type flushGroup struct {
	owner *sched.Task
	count int
	begun bool // One of them has begun, so a job that starts now needs a new group.
}

// waitingGroups has each group from its creation until its first flush begins. It is
// global because the stores of one owner have nothing else in common, and it has a lock
// because all loops share it.
var waitingGroups = struct {
	sync.Mutex
	byOwner map[*sched.Task]*flushGroup
}{byOwner: map[*sched.Task]*flushGroup{}}

// ensureFlush makes sure that a flush is still to come, if the owner will wait for j.
func (s *Store) ensureFlush(j *job) {
	if s.flushes != nil && !s.flushes.begun {
		return
	}
	for t := j.supervisor; t != nil; t = t.Parent() {
		if t == s.owner {
			s.flushes = waitingGroupOf(s.owner)
			s.flushes.add()
			return
		}
	}
}

// waitingGroupOf returns the owner's group that has not begun, creating it if necessary.
func waitingGroupOf(owner *sched.Task) *flushGroup {
	waitingGroups.Lock()
	defer waitingGroups.Unlock()
	group := waitingGroups.byOwner[owner]
	if group == nil {
		group = &flushGroup{owner: owner}
		waitingGroups.byOwner[owner] = group
	}
	return group
}

func (g *flushGroup) add() {
	if g.count < maxFlushes {
		g.count++
		g.owner.Defer(g.flush)
	}
}

// flush waits for the callbacks that are queued, and for those that they queue in turn.
func (g *flushGroup) flush(t *sched.Task) error {
	g.begin()
	// A signal that has already fired puts its callback at the back of the loop's queue.
	var now, flushed sched.Signal
	now.Fire()
	now.OnFire(t.Loop(), func() {
		now.OnFire(t.Loop(), func() { flushed.Fire() })
	})
	err := t.Checkpoint("Store.Flush")
	if err != nil {
		return err
	}
	_, err = t.Park(sched.Forever, flushed.Arm())
	return err
}

func (g *flushGroup) begin() {
	if g.begun {
		return
	}
	g.begun = true
	waitingGroups.Lock()
	defer waitingGroups.Unlock()
	delete(waitingGroups.byOwner, g.owner)
}
