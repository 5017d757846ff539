package keyed

import (
	"sync"

	"github.com/baton/baton/sched"
)

// A job's result is delivered by a callback, and OnChange is called by a second one. An
// owner that waits for the job could complete before either has run. So the store gives
// such an owner a cleanup, called a flush, that waits for the queued callbacks.
//
// A cleanup cannot be removed from a task. So a flush does not refer to any store, and an owner
// gets only a limited number of flushes. That way a long-lived owner keeps no memory for the
// stores that the program has dropped.

// maxFlushes is the most flushes that an owner may have waiting. One flush is enough to deliver the
// results of all the owner's stores. Each additional flush only moves the delivery ahead of the
// cleanups that the owner added before it, which may want to read the results.
const maxFlushes = 16

// A flushGroup counts the flushes of one owner. It belongs to the owner's loop.
type flushGroup struct {
	owner *sched.Task
	count int
	begun bool // A flush of the group has begun, so a job that starts now needs a new group.
}

// waitingGroups holds each group from its creation until its first flush begins. It is global
// because the stores of one owner have nothing else in common, and it has a lock because all loops
// share it.
var waitingGroups = struct {
	mu      sync.Mutex
	byOwner map[*sched.Task]*flushGroup
}{byOwner: map[*sched.Task]*flushGroup{}}

// ensureFlush makes sure that the owner has a flush still to run, if the owner will wait for j. The
// owner waits for j if it is j's supervisor or an ancestor of that supervisor.
func (s *Store) ensureFlush(j *job) {
	if s.flushes != nil && !s.flushes.begun {
		return
	}
	for t := j.options.supervisor; t != nil; t = t.Parent() {
		if t == s.owner {
			s.flushes = waitingGroupOf(s.owner)
			s.flushes.addFlush()
			return
		}
	}
}

// waitingGroupOf returns the owner's group that has not begun, creating it if necessary.
func waitingGroupOf(owner *sched.Task) *flushGroup {
	waitingGroups.mu.Lock()
	defer waitingGroups.mu.Unlock()
	group := waitingGroups.byOwner[owner]
	if group == nil {
		group = &flushGroup{owner: owner}
		waitingGroups.byOwner[owner] = group
	}
	return group
}

// addFlush gives the owner another flush, unless the group already has maxFlushes.
func (g *flushGroup) addFlush() {
	if g.count < maxFlushes {
		g.count++
		g.owner.Defer(g.flush)
	}
}

// flush waits for the callbacks that are queued, and for those that they queue in turn.
func (g *flushGroup) flush(t *sched.Task) error {
	g.begin()
	// A signal that has already fired puts its callback at the back of the loop's queue. The first
	// trip through the queue lets the results be delivered, and the second lets OnChange be called.
	var fired, flushed sched.Signal
	fired.Fire()
	fired.OnFire(t.Loop(), func() {
		fired.OnFire(t.Loop(), func() { flushed.Fire() })
	})
	if err := t.Checkpoint("Store.Flush"); err != nil {
		return err
	}
	_, err := t.Park(sched.Forever, flushed.Arm())
	return err
}

// begin marks the group as begun, and removes it from waitingGroups.
func (g *flushGroup) begin() {
	if g.begun {
		return
	}
	g.begun = true
	waitingGroups.mu.Lock()
	defer waitingGroups.mu.Unlock()
	delete(waitingGroups.byOwner, g.owner)
}
