package sched

// Posts and timers are served during shutdown, because cleanups wait for them. If they kept
// giving a task children faster than those ended, the task would never complete. So once its
// body has returned, it takes only a few generations of children from them. One would not be
// enough, since a child may itself wait for a post that starts another.

// maxLateGenerations is how many generations a task takes.
const maxLateGenerations = 4

// lateChildren counts the generations for one task. A generation lasts until the children
// that were alive at its start have completed, and the posts that had been accepted have run.
type lateChildren struct {
	generation int
	lastID     uint64 // of the child that began the generation
	lastPost   uint64 // the number of the last post that had been accepted then
}

// refusesLateChild reports whether the running code may not give t a child. The loop is
// shutting down.
func (t *Task) refusesLateChild() bool {
	l := t.loop
	fromPostOrTimer := l.running == nil && l.inPostOrTimer
	if !fromPostOrTimer || t.phase == inBody || t.strand.top != t {
		return false
	}
	late := &t.more().lateChildren
	accepted, taken := l.inbox.counts()
	childrenAreDone := t.children.empty() || t.children.head.item.id > late.lastID
	if childrenAreDone && taken >= late.lastPost {
		*late = lateChildren{generation: late.generation + 1, lastID: l.lastID + 1, lastPost: accepted}
	}
	return late.generation > maxLateGenerations
}
