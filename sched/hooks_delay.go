package sched

import (
	"slices"
	"time"
)

// A delay moves virtual time to the next timer while a task could run. The delayed task stays in
// the ready queue, so pauses and cancellation treat it like any other. Three things order it:
//
//  1. The timers that come due go to the front of the queue.
//  2. A chooser is not shown the task while a timer is ahead of it.
//  3. When the task reaches the front, it goes to the back once, behind whatever the timers woke.

// delayHook is the state of a loop that was given WithDelays.
type delayHook struct {
	most   time.Duration
	isSlow func(t *Task, d time.Duration) bool // nil once it has been dropped

	// delayed is the item that resumes the latest delayed task, until the item has been sent to the
	// back of the queue or has been chosen to run.
	delayed *workItem
}

// Low level: WithDelays lets tasks be slow in virtual time, where their steps otherwise take none.
// When a task t is at a checkpoint, or is next in line to resume, and the next timer is due after
// a time d that is positive and no more than most, the loop calls isSlow. If that returns true,
// time moves to the timer although t could run.
//
// The timers that are then due fire before t goes on, whatever a chooser picks, unless a
// [Task.Pause] intervenes. In the default order the tasks that they wake also run before t. If t
// has yet to suspend for the first time, its starter goes on first, as at any suspension.
//
// isSlow is not called where time could not move to that timer: on another kind of clock, during a
// [Loop.Hold], in [Loop.Poll], or past the end of a [Loop.Advance]. Nor is it called while another
// timer is due and has yet to fire, or if the next timer belongs to a paused task. Like a chooser,
// it must change nothing on the loop, and is dropped if it panics or calls [runtime.Goexit].
func WithDelays(most time.Duration, isSlow func(t *Task, d time.Duration) bool) LoopOption {
	mustHave(isSlow != nil, "WithDelays", "function")
	return LoopOption{func(l *Loop) { l.hooks.delay = &delayHook{most: most, isSlow: isSlow} }}
}

// offerDelayAtSwitch offers a delay to the task at the front of the ready queue, which must not be
// empty. It is called before each pick.
func (l *Loop) offerDelayAtSwitch() {
	if l.hooks.chosen != nil {
		return // This pick was made at a checkpoint, where a delay has just been offered.
	}
	if l.ready.Front().Value == l.hooks.delay.delayed {
		l.requeueDelayed()
	}
	if co := l.ready.Front().Value.coroutine; co != nil {
		l.offerDelay(co)
	}
}

// offerDelay asks the hook whether co is slow, if the rules allow a delay now, and reports whether
// it is. co is either at the front of the ready queue, or at a checkpoint where it must then yield.
func (l *Loop) offerDelay(co *taskCoroutine) (delayed bool) {
	due, ok := l.timers.next()
	d := time.Duration(due - l.time.now())
	inRange := ok && d > 0 && d <= l.hooks.delay.most
	if !inRange || !l.mayDelay(co, due) {
		return false
	}
	slow := l.callDelayHook(co.innermost, d)
	if slow {
		l.beginDelay(co, due)
	}
	return slow
}

// mayDelay reports whether time may move on to the next timer, which is due at the given instant,
// before co runs.
func (l *Loop) mayDelay(co *taskCoroutine, due instant) bool {
	if l.hooks.delay.isSlow == nil || !l.time.virtual || !l.mayMoveTime() || due > l.drive.horizon {
		return false
	}
	// The loop attends to these two before it moves time.
	contextEnded := l.drive.ctx != nil && isDone(l.drive.ctx)
	if contextEnded || l.dispatch.onLeave != nil {
		return false
	}
	if l.dispatch.pauseCount > 0 && l.timers.entries[0].item.innermostPause() != nil {
		return false
	}
	for item := range l.ready.All {
		if item.isTimer() && item != &co.resumeItem {
			return false
		}
	}
	return true
}

// beginDelay moves time to the given instant, and puts the timers that are then due ahead of co.
func (l *Loop) beginDelay(co *taskCoroutine, due instant) {
	l.requeueDelayed()
	if co.resumeItem.isTimer() {
		// co's own timer fires on time, and co is slow to resume after that.
		co.timeOut()
		l.makeReady(&co.resumeItem)
	}
	l.hooks.delay.delayed = &co.resumeItem
	l.moveTime(due)

	var timers []*workItem
	for l.timers.hasDue(due) {
		timer := l.timers.pop()
		l.makeReady(timer)
		timers = append(timers, timer)
	}
	for _, timer := range slices.Backward(timers) {
		if l.ready.Contains(&timer.link) { // Otherwise a pause has withheld it.
			l.moveToFront(timer)
		}
	}
}

// requeueDelayed ends the latest delay, by sending its task to the back of the ready queue.
func (l *Loop) requeueDelayed() {
	item := l.hooks.delay.delayed
	l.hooks.delay.delayed = nil
	if item != nil && l.ready.Contains(&item.link) {
		item.link.Remove()
		l.pushBack(&l.ready, item)
	}
}

// isDelayed reports whether item resumes the delayed task. h may be nil.
func (h *delayHook) isDelayed(item *workItem) bool { return h != nil && h.delayed == item }

// forget ends the delay of item, if it has one, because its task is about to run. h may be nil.
func (h *delayHook) forget(item *workItem) {
	if h.isDelayed(item) {
		h.delayed = nil
	}
}

// callDelayHook returns the hook's answer, or false if the hook panics.
func (l *Loop) callDelayHook(t *Task, d time.Duration) (slow bool) {
	returned := false
	defer func() {
		if !returned {
			l.hooks.delay.isSlow = nil
			l.handleHookFailure("the delay function", recover())
		}
	}()
	slow = l.hooks.delay.isSlow(t, d)
	returned = true
	return slow
}
