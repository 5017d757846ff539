package sched

import (
	"sync"
	"sync/atomic"

	"github.com/baton/baton/internal/ring"
)

// The inbox is the only way for other goroutines to give the loop work: posts, fired signals and
// the alarm. Whoever adds work sets pending before notifying, so a loop that sees pending clear
// and then blocks is always woken.
type inbox struct {
	pending atomic.Bool  // Something has arrived since the inbox was last drained.
	holds   atomic.Int64 // calls of Loop.Hold that have not been released

	// There are two channels so that a blocked driver and the host do not compete for a wake-up.
	hostWake   chan struct{} // returned by Loop.Wake
	driverWake chan struct{} // received from in waitForWork

	maxPosts  int
	realClock bool

	mu            sync.Mutex // guards the fields below
	stage         inboxStage
	posts         ring.Buffer[func()] // They stay here until they run.
	postsAccepted uint64              // over the loop's whole life
	signals       []*Signal
	alarmFired    bool
}

// An inboxStage says what an inbox refuses. Each stage also refuses what the earlier ones do.
type inboxStage uint8

const (
	inboxOpen         inboxStage = iota
	inboxRefusesCalls            // Shutdown has begun, and new tasks could prolong it without end.
	inboxRefusesPosts            // Root has completed.
	inboxClosed                  // Signals and the alarm are ignored too.
)

// A postKind decides when the inbox refuses a post.
type postKind uint8

const (
	userPost     postKind = iota // from Loop.Post
	callPost                     // from Loop.Call
	internalPost                 // from this package; not subject to maxPosts
)

// Post arranges for fn to be called on the goroutine that drives the loop. It is safe from any
// goroutine and never blocks. Posts run in order, and one that is accepted will
// run, at the latest while the loop closes. The error is [ErrClosed] or [ErrLimit].
func (l *Loop) Post(fn func()) error {
	mustHave(fn != nil, "Post", "function")
	return l.inbox.post(userPost, fn)
}

// Wake returns a channel that receives a value whenever [Loop.Poll] has work, and is closed with
// the loop. Wake-ups that come close together are merged. Wake is safe from any goroutine.
func (l *Loop) Wake() <-chan struct{} { return l.inbox.hostWake }

// Hold declares that work is under way outside the loop. Until release is called, virtual
// time stands still, the loop reports no deadlock, and [Loop.Close] does not cancel shielded
// tasks. Deliver the work's result before releasing. Hold and release are safe from
// any goroutine, and release may be called more than once.
func (l *Loop) Hold() (release func()) {
	l.inbox.holds.Add(1)
	return sync.OnceFunc(func() {
		l.inbox.holds.Add(-1)
		trySend(l.inbox.driverWake)
	})
}

// drainInbox wakes the waiters of the signals that have fired, and queues the posts that have
// arrived. It runs no task or callback, and costs one atomic load if the inbox is empty.
//
// A signal grants its waits at the moment that it fires, but the loop learns of that only here.
// To hide the delay, the loop drains the inbox before it does any of these things:
//
//   - It adds to the ready queue or picks from it, so that those waiters keep their place.
//   - It interrupts a wait, grants one for a completed task, or answers WaitList.Empty, which
//     comes before WaitList.Grant. A signal may already have granted that wait.
//   - It changes the running task, so that observers attribute the wake-ups to the task that
//     fired the signal.
//
// Draining ends waits, so it must not happen while a wait or its timer is being moved from one
// list to another. Code that does so calls makeReady in place of enqueue.
func (l *Loop) drainInbox() {
	if l.inbox.pending.Load() {
		l.drainPendingInbox()
	}
}

// drainPendingInbox is the slow path of drainInbox.
func (l *Loop) drainPendingInbox() {
	signals, hasPosts, alarmFired := l.inbox.takeArrivals()
	if alarmFired {
		// The caller may be in the middle of changing a wait, so the timers are queued later.
		l.dispatch.alarmFired = true
		l.dispatch.batchLeft = 0
		l.updateFastPathLimit()
	}
	if posts := &l.dispatch.postItem.link; hasPosts && !posts.InList() {
		l.ready.PushBack(posts)
	}
	l.wakeWaitersOf(signals)
}

func (l *Loop) wakeWaitersOf(signals []*Signal) {
	goexit := l.detectGoexit()
	defer func() {
		if goexit.happened() { // The signals have left the inbox, so nobody else would do this.
			l.wakeWaitersOf(signals)
		}
	}()
	for _, s := range signals {
		s.wakeWaiters(l)
	}
}

// takeNextPost removes the oldest post from the inbox. If there are more, it queues
// dispatch.postItem again.
func (l *Loop) takeNextPost() func() {
	fn, more := l.inbox.popPost()
	dispatch := &l.dispatch
	dispatch.postItem.link.Remove()
	dispatch.postsInARow++
	switch {
	case !more:
		dispatch.postsInARow = 0
	case dispatch.postsInARow < maxPostsInARow:
		dispatch.batchLeft++ // Consecutive posts count as one item of the batch.
		l.ready.PushFront(&dispatch.postItem.link)
	default:
		dispatch.postsInARow = 0
		l.ready.PushBack(&dispatch.postItem.link)
	}
	return fn
}

func (in *inbox) init(maxPosts int, realClock bool) {
	in.maxPosts = maxPosts
	in.realClock = realClock
	in.hostWake = make(chan struct{}, 1)
	in.driverWake = make(chan struct{}, 1)
}

func (in *inbox) post(kind postKind, fn func()) error {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.stage >= inboxRefusesPosts || (in.stage >= inboxRefusesCalls && kind == callPost) {
		return ErrClosed
	}
	if kind != internalPost && in.posts.Len() >= in.maxPosts {
		return limitError(in.maxPosts, "pending posts", "WithMaxPosts")
	}
	in.posts.Push(fn)
	in.postsAccepted++
	in.pending.Store(true)
	in.notifyLocked()
	return nil
}

// addSignal has no limit, because a signal fires only once and refusing it would lose a wake-up.
func (in *inbox) addSignal(s *Signal) {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.stage == inboxClosed {
		return
	}
	in.signals = append(in.signals, s)
	in.pending.Store(true)
	in.notifyLocked()
}

// notifyAlarm is notify for a timer that is due. On the real clock it also sets pending, which
// makes a busy task look at the timers at its next checkpoint. On any other clock that would
// make the order of tasks depend on when the alarm's goroutine ran.
func (in *inbox) notifyAlarm() {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.stage == inboxClosed {
		return
	}
	if in.realClock {
		in.alarmFired = true
		in.pending.Store(true)
	}
	in.notifyLocked()
}

// notify wakes the host and the driver, because there is work.
func (in *inbox) notify() {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.stage != inboxClosed {
		in.notifyLocked()
	}
}

func (in *inbox) notifyLocked() {
	trySend(in.hostWake)
	trySend(in.driverWake)
}

// trySend sends a wake-up on ch, unless one is already waiting there.
func trySend(ch chan<- struct{}) {
	select {
	case ch <- struct{}{}:
	default:
	}
}

// clearHostWake takes back a wake-up that the host has not received. The caller must then look
// for work, and notify again if there is any.
func (in *inbox) clearHostWake() {
	select {
	case <-in.hostWake:
	default:
	}
}

// takeArrivals clears pending, and returns what has arrived. Posts stay in the inbox.
func (in *inbox) takeArrivals() (signals []*Signal, hasPosts, alarmFired bool) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.pending.Store(false)
	signals = in.signals
	alarmFired = in.alarmFired
	in.signals = nil
	in.alarmFired = false
	return signals, in.posts.Len() > 0, alarmFired
}

// popPost removes the oldest post, which must exist, and reports whether there are more.
func (in *inbox) popPost() (fn func(), more bool) {
	in.mu.Lock()
	defer in.mu.Unlock()
	fn = in.posts.Pop()
	in.posts.Trim()
	return fn, in.posts.Len() > 0
}

// isIdle reports whether no outside work is under way or waiting. It reads holds first, because
// a result is delivered before its hold is released.
func (in *inbox) isIdle() bool { return in.holds.Load() == 0 && !in.pending.Load() }

func (in *inbox) pendingPosts() int {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.posts.Len()
}

// postCounts returns how many posts have ever been accepted, and how many have been taken to run.
func (in *inbox) postCounts() (accepted, taken uint64) {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.postsAccepted, in.postsAccepted - uint64(in.posts.Len())
}

func (in *inbox) refuseCalls() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.stage = inboxRefusesCalls
}

func (in *inbox) refusePosts() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.stage = inboxRefusesPosts
}

// closeIfEmpty closes the inbox and returns true, unless the inbox needs to be drained.
func (in *inbox) closeIfEmpty() bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.pending.Load() {
		return false
	}
	in.stage = inboxClosed
	in.clearHostWake()
	close(in.hostWake)
	return true
}

func (in *inbox) isClosed() bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.stage == inboxClosed
}
