package sched

import (
	"sync"
	"sync/atomic"

	"github.com/baton/baton/internal/ring"
)

// The inbox is the loop's one door for other goroutines. Whoever leaves work in
// it sets stirred before ringing, so a loop that sees stirred clear and then
// blocks is always rung.
type inbox struct {
	stirred atomic.Bool
	holds   atomic.Int64

	mu        sync.Mutex
	posts     ring.Buffer[func()]
	signals   []*Signal
	maxPosts  int
	realClock bool          // the alarm sets alarmed only on the real clock
	alarmed   bool          // the alarm has sounded
	accepted  uint64        // how many posts it has ever accepted
	stopping  bool          // it takes no more calls
	sealed    bool          // nor other posts
	closed    bool          // nor anything else
	wake      chan struct{} // for the host
	nudge     chan struct{} // for a blocked driver, which must not compete with the host
}

func (in *inbox) init(maxPosts int, realClock bool) {
	in.maxPosts, in.realClock = maxPosts, realClock
	in.wake, in.nudge = make(chan struct{}, 1), make(chan struct{}, 1)
}

// Post has fn called on the goroutine that drives the loop. It is safe from any
// goroutine and never blocks. Posts run in order, and one that is accepted will
// run, at the latest while the loop closes. The error is [ErrClosed] or [ErrLimit].
func (l *Loop) Post(fn func()) error {
	mustHave(fn != nil, "Post", "function")
	return l.inbox.post(userPost, fn)
}

// Wake returns a channel that is signaled whenever [Loop.Poll] has work, and is
// closed with the loop. Signals coalesce. It is safe from any goroutine.
func (l *Loop) Wake() <-chan struct{} { return l.inbox.wake }

// Hold says that outside work is under way. Until release is called, virtual
// time stands still, there is no deadlock, and [Loop.Close] leaves shields alone.
// Deliver the work's result before releasing. Hold and release are safe from
// any goroutine, and release may be called again.
func (l *Loop) Hold() (release func()) {
	l.inbox.holds.Add(1)
	return sync.OnceFunc(func() {
		l.inbox.holds.Add(-1)
		offer(l.inbox.nudge)
	})
}

// A postKind decides when the inbox refuses a post.
type postKind uint8

const (
	userPost     postKind = iota
	callPost              // It is refused during shutdown, which new tasks could prolong without end.
	internalPost          // It is not refused for the limit on pending posts.
)

func (in *inbox) post(kind postKind, fn func()) error {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.sealed || in.stopping && kind == callPost {
		return ErrClosed
	}
	if kind != internalPost && in.posts.Len() >= in.maxPosts {
		return limitError(in.maxPosts, "pending posts", "WithMaxPosts")
	}
	in.posts.Push(fn)
	in.accepted++
	in.stirred.Store(true)
	in.ringLocked()
	return nil
}

// deliver has no limit: a signal fires once, and refusing it would lose a wake-up.
func (in *inbox) deliver(s *Signal) {
	in.mu.Lock()
	defer in.mu.Unlock()
	if !in.closed {
		in.signals = append(in.signals, s)
		in.stirred.Store(true)
		in.ringLocked()
	}
}

// ring tells the host and the driver that there is work.
func (in *inbox) ring() {
	in.mu.Lock()
	defer in.mu.Unlock()
	if !in.closed {
		in.ringLocked()
	}
}

// soundAlarm is ring for a timer that is due.
func (in *inbox) soundAlarm() {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.closed {
		return
	}
	if in.realClock {
		in.alarmed = true
		in.stirred.Store(true)
	}
	in.ringLocked()
}

func (in *inbox) ringLocked() {
	offer(in.wake)
	offer(in.nudge)
}

func offer(ch chan<- struct{}) {
	select {
	case ch <- struct{}{}:
	default:
	}
}

// hush takes back a wake signal. The caller must then look for work.
func (in *inbox) hush() {
	select {
	case <-in.wake:
	default:
	}
}

// quiet reports that no outside work is under way or waiting. Holds are read
// first, since work is delivered before its hold is released.
func (in *inbox) quiet() bool { return in.holds.Load() == 0 && !in.stirred.Load() }

func (in *inbox) pending() int {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.posts.Len()
}

// counts returns how many posts have ever been accepted, and how many of those have been taken to run.
func (in *inbox) counts() (accepted, taken uint64) {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.accepted, in.accepted - uint64(in.posts.Len())
}

func (in *inbox) refuseCalls() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.stopping = true
}

func (in *inbox) seal() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.sealed = true
}

// close closes a sealed inbox, unless something in it is still to be collected.
func (in *inbox) close() bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.stirred.Load() {
		return false
	}
	in.closed = true
	in.hush()
	close(in.wake)
	return true
}

func (in *inbox) isClosed() bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.closed
}

// checkInbox moves what has arrived to the ready queue. It runs no user code.
func (l *Loop) checkInbox() {
	if l.inbox.stirred.Load() {
		l.collectInbox()
	}
}

func (l *Loop) collectInbox() {
	in := &l.inbox
	in.mu.Lock()
	in.stirred.Store(false)
	signals, posted := in.signals, in.posts.Len() > 0
	alarmed := in.alarmed
	in.signals, in.alarmed = nil, false
	in.mu.Unlock()

	if alarmed {
		// The caller may be in the middle of bookkeeping, so the timers are collected later.
		l.timersDue, l.batch = true, 0
		l.reviewLeeway()
	}
	if posted && l.posts.link.in == nil {
		l.ready.pushBack(&l.posts.link)
	}
	l.wakeWaitersOf(signals)
}

func (l *Loop) wakeWaitersOf(signals []*Signal) {
	goexits := l.goexits
	defer func() {
		if l.goexits != goexits {
			l.wakeWaitersOf(signals)
		}
	}()
	for _, s := range signals {
		s.wakeAll(l)
	}
}

// nextPost takes the oldest post, and queues a step for the one after it.
func (l *Loop) nextPost() func() {
	in := &l.inbox
	in.mu.Lock()
	fn := in.posts.Pop()
	in.posts.Trim()
	more := in.posts.Len() > 0
	in.mu.Unlock()

	l.posts.link.unlink()
	l.postsRun++
	switch {
	case !more:
		l.postsRun = 0
	case l.postsRun < batchPosts:
		l.batch++ // a run of posts counts as one step
		l.ready.pushFront(&l.posts.link)
	default:
		l.postsRun = 0
		l.ready.pushBack(&l.posts.link)
	}
	return fn
}
