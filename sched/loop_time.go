package sched

import (
	"math"
	"math/bits"
	"reflect"
	"slices"
	"sync/atomic"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/baton/baton/internal/virtualtime"
)

// This file is the loop's time: its view of the clock, its timers, and the one timer of the
// clock's that it sets to be woken.

// Forever is a duration that never passes: a wait for it sets no timer.
const Forever time.Duration = math.MaxInt64

// An instant is a time, as nanoseconds since the loop was made.
type instant int64

const never instant = math.MaxInt64

// add returns i+d, or never if that would overflow.
func (i instant) add(d time.Duration) instant {
	if d > 0 && i > never-instant(d) {
		return never
	}
	return i + instant(d)
}

// A timeSource is the loop's view of its clock. Its time never goes backward. Any goroutine
// may read it.
type timeSource struct {
	clock   clock.Clock // nil in virtual time without a mock, where latest is the only clock
	mock    *clock.Mock // the same clock, if it is a mock
	real    bool
	virtual bool
	epoch   time.Time    // the time at instant 0
	latest  atomic.Int64 // the latest instant seen; not used for the real clock
}

func (s *timeSource) init(clk clock.Clock, virtual bool) {
	s.virtual = virtual
	s.mock, _ = clk.(*clock.Mock)
	if virtual && s.mock == nil {
		s.epoch = virtualtime.Epoch
		return
	}
	if clk == nil {
		clk = clock.New()
	}
	s.clock = clk
	s.epoch = clk.Now()
	s.real = reflect.TypeOf(clk) == reflect.TypeOf(clock.New()) // That type is not exported.
}

func (s *timeSource) isMovable() bool { return s.virtual || s.mock != nil }

func (s *timeSource) now() instant {
	if s.real {
		//batonvet:ignore this is the real clock
		return instant(time.Since(s.epoch)) // Since costs half as much as Now.
	}
	if s.clock != nil {
		s.raiseLatest(instant(s.clock.Now().Sub(s.epoch)))
	}
	return instant(s.latest.Load())
}

// raiseLatest records that the time is at least i.
func (s *timeSource) raiseLatest(i instant) {
	for {
		old := s.latest.Load()
		if int64(i) <= old || s.latest.CompareAndSwap(old, int64(i)) {
			return
		}
	}
}

// wallTime is now as a time.Time, in the clock's location.
func (s *timeSource) wallTime() time.Time {
	if s.real {
		return time.Now()
	}
	now := s.timeOf(s.now())
	if s.clock != nil {
		return now.In(s.clock.Now().Location())
	}
	return now
}

func (s *timeSource) timeOf(i instant) time.Time { return s.epoch.Add(time.Duration(i)) }

func (s *timeSource) instantOf(at time.Time) instant {
	if s.real && at == at.Round(0) { //nolint:staticcheck // == sees the monotonic reading, which Equal ignores.
		// at has no monotonic reading, and the wall clock may have been set since the epoch.
		return s.now().add(time.Until(at)) //batonvet:ignore this is the real clock
	}
	return instant(at.Sub(s.epoch))
}

// moveTime takes mock or virtual time forward to the given instant.
func (l *Loop) moveTime(to instant) {
	s := &l.time
	if s.mock != nil && to > s.now() {
		l.stopAlarm() // The mock would sleep for a real millisecond after firing it.
		s.mock.Set(s.timeOf(to))
	}
	s.raiseLatest(to)
}

// A Timer is a call that [Loop.AfterFunc] has scheduled. It belongs to the loop.
type Timer struct {
	loop *Loop
	item workItem
}

// AfterFunc arranges for fn to be called on the goroutine that drives the loop, once d has
// passed on the loop's clock. fn is never called from inside AfterFunc. A timer that is still
// pending when the loop closes is dropped. The timer belongs to no task, so no cancellation
// stops it.
func (l *Loop) AfterFunc(d time.Duration, fn func()) *Timer {
	mustHave(fn != nil, "AfterFunc", "function")
	t := &Timer{loop: l}
	if !l.root.isCompleted() {
		t.item.init(workAfterFunc)
		t.item.fn = fn
		l.startTimerAfter(&t.item, d)
	}
	return t
}

// Stop prevents the call, and reports whether it had yet to be made.
func (t *Timer) Stop() bool {
	wasPending := t.item.fn != nil
	t.item.fn = nil
	t.loop.stopTimer(&t.item)
	return wasPending && !t.loop.root.isCompleted()
}

func (l *Loop) startTimerAfter(item *workItem, d time.Duration) {
	l.startTimer(item, l.time.now().add(max(d, 0)))
	if d <= 0 {
		l.queueDueTimers()
	}
}

func (l *Loop) startTimer(item *workItem, due instant) {
	if due == never {
		return
	}
	if l.hooks.jitter != nil {
		due = min(due.add(l.callJitter(due)), never-1)
	}
	item.due = due
	l.timers.add(item)
	if !item.isEarliestTimer() {
		return
	}
	if !l.drive.active {
		l.setAlarm()
	} else if l.time.real {
		l.setAlarmWhileBusy()
	}
}

// stopTimer stops a timer, even one that is due and is waiting for its turn.
func (l *Loop) stopTimer(item *workItem) {
	if !item.isInTimerHeap() {
		l.dequeue(item)
		return
	}
	wasEarliest := item.isEarliestTimer()
	l.timers.remove(item)
	if wasEarliest && !l.drive.active {
		l.setAlarm()
	}
}

// queueDueTimers drains the inbox, and then moves the timers that are due to the ready queue.
func (l *Loop) queueDueTimers() {
	l.drainInbox()
	if l.dispatch.alarmFired {
		l.dispatch.alarmFired = false
		l.updateFastPathLimit()
	}
	if l.timers.empty() {
		return
	}
	now := l.time.now()
	for l.timers.hasDue(now) {
		l.makeReady(l.timers.pop()) // See drainInbox for why this is not enqueue.
	}
	if l.drive.active && l.time.real {
		l.setAlarmWhileBusy()
	}
	l.notifyHostIfReady()
}

// dropTimers discards every timer. No task is left, so all of them are from AfterFunc.
func (l *Loop) dropTimers() {
	for !l.timers.empty() {
		l.timers.pop()
	}
	for item := range l.ready.All {
		if item.isTimer() {
			item.link.Remove()
		}
	}
}

// An alarm is the one timer that the loop sets on its clock, for the earliest of its own timers.
// It is only a hint to read the clock. It wakes a loop that is idle and, on the real clock, makes
// a busy one look at its timers at the next checkpoint.
//
// An alarm is never reused, because a mock clock loses a Reset that races with Add.
type alarm struct {
	due     instant
	timer   *clock.Timer
	done    atomic.Bool                // It has fired or has been stopped.
	recheck atomic.Pointer[time.Timer] // see recheckAfter
}

// firstRecheckDelay is how long after it is set an alarm first reads a mock clock for itself.
const firstRecheckDelay = 2 * time.Millisecond

func (l *Loop) stopAlarm() {
	a := l.alarm
	if a == nil {
		return
	}
	a.done.Store(true)
	a.timer.Stop()
	if recheck := a.recheck.Load(); recheck != nil {
		recheck.Stop()
	}
	l.alarm = nil
}

// setAlarmWhileBusy makes sure that the alarm fires no later than the next timer is due. It keeps
// an alarm that is too early, because most timers are stopped and setting an alarm is costly.
func (l *Loop) setAlarmWhileBusy() {
	due, ok := l.timers.next()
	a := l.alarm
	if ok && (a == nil || a.due > due || a.done.Load()) {
		l.setAlarm()
	}
}

// setAlarm makes sure that the inbox is notified when the next timer is due.
func (l *Loop) setAlarm() {
	due, ok := l.timers.next()
	if a := l.alarm; ok && a != nil && a.due == due && !a.done.Load() {
		return
	}
	l.stopAlarm()
	clk := l.time.clock
	if !ok || clk == nil {
		return
	}

	dueTime := l.time.timeOf(due)
	for attempt := 1; ; attempt++ {
		before := clk.Now()
		if !before.Before(dueTime) {
			l.inbox.notifyAlarm()
			return
		}
		a := &alarm{due: due}
		a.timer = clk.AfterFunc(dueTime.Sub(before), func() { a.fire(&l.inbox) })
		l.alarm = a
		if l.time.real {
			return
		}
		// A clock's timers are relative, so if the clock moved just now, this one will be late
		// and must be set again. A clock that is not a mock may move all the time, so it gets
		// only two attempts.
		clockMoved := !clk.Now().Equal(before)
		if !clockMoved || (attempt > 1 && l.time.mock == nil) {
			a.recheckAfter(firstRecheckDelay, &l.inbox, clk, dueTime)
			return
		}
		l.stopAlarm()
	}
}

func (a *alarm) fire(in *inbox) {
	wasDone := a.done.Swap(true)
	if !wasDone {
		in.notifyAlarm()
	}
}

// recheckAfter reads the clock after a real delay, and fires the alarm if it is overdue. This
// works around a race in the mock: Add stores its final time after it has scanned its timers, so
// a timer that is set in between does not fire. The window lasts for as long as the goroutine in
// Add is descheduled, so the check repeats, with a delay that doubles.
func (a *alarm) recheckAfter(delay time.Duration, in *inbox, clk clock.Clock, dueTime time.Time) {
	a.recheck.Store(time.AfterFunc(delay, func() {
		if a.done.Load() {
			return
		}
		if clk.Now().Before(dueTime) {
			a.recheckAfter(2*delay, in, clk, dueTime)
		} else {
			a.fire(in)
		}
	}))
}

// A timerHeap is a binary heap of work items, ordered by when they are due and then by when they
// were added. Each item knows its position, so a timer is stopped without a search. container/heap
// would allocate for each entry and call through an interface.
type timerHeap struct {
	entries []timerEntry
	size    atomic.Int64 // len(entries), for other goroutines
	lastSeq uint64
}

// A timerEntry repeats its item's key, so that a comparison follows no pointer.
type timerEntry struct {
	due  instant // never negative
	seq  uint64
	item *workItem
}

func (item *workItem) isInTimerHeap() bool { return item.heapPosition != 0 }

func (item *workItem) isEarliestTimer() bool { return item.heapPosition == 1 }

// before returns 1 if e comes before other, and otherwise 0. It subtracts the two keys as
// 128-bit numbers, because the processor could not predict a branch here.
func (e *timerEntry) before(other *timerEntry) int {
	_, borrow := bits.Sub64(e.seq, other.seq, 0)
	_, borrow = bits.Sub64(uint64(e.due), uint64(other.due), borrow)
	return int(borrow)
}

func (h *timerHeap) empty() bool { return len(h.entries) == 0 }

// next returns when the earliest timer is due, and whether there is one.
func (h *timerHeap) next() (due instant, ok bool) {
	if h.empty() {
		return never, false
	}
	return h.entries[0].due, true
}

func (h *timerHeap) hasDue(now instant) bool { return !h.empty() && h.entries[0].due <= now }

func (h *timerHeap) add(item *workItem) {
	h.lastSeq++
	h.size.Add(1)
	if len(h.entries) == cap(h.entries) {
		// Doubling copies each entry about twice in all. Append grows a large slice by only a
		// quarter, which copies each about five times.
		h.entries = slices.Grow(h.entries, len(h.entries))
	}
	h.entries = append(h.entries, timerEntry{})
	h.siftUp(len(h.entries)-1, timerEntry{due: item.due, seq: h.lastSeq, item: item})
}

// pop removes and returns the earliest timer.
func (h *timerHeap) pop() *workItem {
	item := h.entries[0].item
	h.remove(item)
	return item
}

func (h *timerHeap) remove(item *workItem) {
	hole := int(item.heapPosition) - 1
	item.heapPosition = 0
	last := len(h.entries) - 1
	lastEntry := h.entries[last]
	h.entries[last].item = nil
	h.entries = h.entries[:last]
	h.size.Add(-1)
	if hole == last {
		return
	}
	// The last entry nearly always belongs near the bottom. So the hole is moved all the way
	// down and the entry is sifted up from there, which halves the comparisons.
	for child := 2*hole + 1; child < last; child = 2*hole + 1 {
		if child+1 < last {
			child += h.entries[child+1].before(&h.entries[child])
		}
		h.place(hole, h.entries[child])
		hole = child
	}
	h.siftUp(hole, lastEntry)
}

// siftUp puts e at the unused index hole, or above it.
func (h *timerHeap) siftUp(hole int, e timerEntry) {
	for hole > 0 {
		parent := (hole - 1) / 2
		if e.before(&h.entries[parent]) == 0 {
			break
		}
		h.place(hole, h.entries[parent])
		hole = parent
	}
	h.place(hole, e)
}

func (h *timerHeap) place(i int, e timerEntry) {
	h.entries[i] = e
	e.item.heapPosition = int32(i + 1)
}
