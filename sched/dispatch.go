package sched

import (
	"runtime"

	"github.com/baton/baton/coro"
)

const (
	// batchSteps is how many steps run between looks at the clock and the
	// driver's context. A waiting post then goes to the front of the queue.
	batchSteps = 16
	// batchPosts is how many posts run in a row while other steps are ready.
	batchPosts = 64
)

// A step is one thing for the loop to do. It is in the timer heap until it is
// due, or in a list of callbacks until their event, and then in the ready queue.
type step struct {
	link  node[*step]
	kind  stepKind
	slot  int32   // its place in the timer heap, from 1; 0 when it is not there
	when  instant // timers only
	order int64   // increases along the ready queue, and along the steps that a pause holds

	strand *strand // resumeStep, sleepStep
	task   *Task   // deadlineStep: its task. callbackStep: a task that it keeps from completing
	fn     func()  // afterFuncStep, callbackStep
	entry  uintptr // the user's function, if fn only wraps it
}

type stepKind uint8

const (
	resumeStep    stepKind = iota // resume a strand
	callbackStep                  // call fn
	postStep                      // call the oldest post
	sleepStep                     // timer: end a strand's wait, and resume it
	deadlineStep                  // timer: cancel a task
	afterFuncStep                 // timer: call fn
)

func (s *step) init(kind stepKind) { s.kind, s.link.item = kind, s }

func (s *step) isTimer() bool { return s.kind >= sleepStep }

// A dispatcher decides what runs next. Whoever gives up the baton runs it, on
// their own goroutine, so that a switch takes one handoff. The driver gets the
// baton back only for a callback, or when there is nothing to do.
type dispatcher struct {
	ready    list[*step]
	leeway   int16       // checkpoints in a row that need no closer look
	pauses   int         // subtrees that are paused
	batch    int         // steps left in this batch
	handed   *step       // a callback that the driver must now run
	posts    step        // stands in the ready queue for the inbox's posts
	postsRun int         // posts run in a row
	marker   node[*step] // the old end of the queue, while a deadline fires

	firstOrder, lastOrder int64 // the extremes given to steps so far

	onLeave []*func() // calls that paused strands could not make

	inPostOrTimer bool // the callback that is running came from Post or AfterFunc
	timersDue     bool // the alarm has sounded since timers were last collected

	chosen *step // the chooser's last pick, if it is still to run
}

// enqueue puts s at the back of the ready queue.
func (l *Loop) enqueue(s *step) {
	// A signal that has already fired wakes its waiters first.
	if l.inbox.stirred.Load() {
		l.collectInboxAheadOf(s)
	}
	l.makeReady(s)
	if !l.drive.active {
		l.callHost()
	}
}

func (l *Loop) collectInboxAheadOf(s *step) {
	goexits := l.goexits
	defer func() {
		if l.goexits != goexits && s.strand == nil { // A strand is queued by repair, unless it is exiting.
			l.makeReady(s)
		}
	}()
	l.collectInbox()
}

func (l *Loop) makeReady(s *step) {
	if l.pauses > 0 {
		if p := s.pause(); p != nil {
			l.hold(s, p)
			return
		}
	}
	l.pushBack(&l.ready, s)
	if s.strand != nil {
		l.counters.ready++
	}
}

func (l *Loop) pushBack(queue *list[*step], s *step) {
	l.lastOrder++
	s.order = l.lastOrder
	queue.pushBack(&s.link)
}

// withdraw undoes makeReady, if it has been done.
func (l *Loop) withdraw(s *step) {
	if s.link.in == &l.ready && s.strand != nil {
		l.counters.ready--
	}
	s.link.unlink()
}

// callHost tells the host of a loop that is not being driven that there is work.
func (l *Loop) callHost() {
	l.counters.publish()
	l.inbox.ring()
}

func (l *Loop) callHostIfReady() {
	if !l.drive.active && !l.ready.empty() {
		l.callHost()
	}
}

// pick returns the fiber to run next, or nil if the driver is needed.
func (l *Loop) pick() *coro.Fiber {
	for !l.drive.over {
		l.checkInbox()
		if l.batch <= 0 || l.ready.empty() {
			l.beginBatch()
			if l.onLeave != nil { // Beginning the batch has made another paused waiter leave.
				l.batch = 0
				continue
			}
		}
		if l.ready.empty() || l.drive.over || l.drive.metered && !l.drive.spend() {
			break
		}
		l.batch--
		s := l.ready.head.item
		if l.chooser != nil {
			s = l.chosenStep()
		}
		s.link.unlink()
		switch s.kind {
		case sleepStep:
			l.counters.ready--
			s.strand.timeOut()
			l.counters.switches++
			return s.strand.fiber
		case resumeStep:
			l.counters.ready--
			l.counters.switches++
			return s.strand.fiber
		case deadlineStep:
			l.expireInPlace(s.task)
		default:
			l.handed = s
			return nil
		}
	}
	return nil
}

// beginBatch lets in what a busy loop would otherwise starve.
func (l *Loop) beginBatch() {
	if runtime.GOARCH == "wasm" {
		runtime.Gosched() // nothing pre-empts there, so no goroutine could post, nor any context end
	}
	l.batch = batchSteps
	if l.onLeave != nil {
		l.callOnLeave()
	}
	l.watchContext()
	l.collectTimers()
	if l.posts.link.in != nil {
		l.posts.link.unlink()
		l.ready.pushFront(&l.posts.link)
	}
	for l.ready.empty() && l.onLeave == nil && l.mayMoveTime() { // again only if a pause has held the timer back
		when, ok := l.timers.next()
		if !ok || when > l.drive.horizon {
			break
		}
		l.moveTime(when)
		l.collectTimers()
	}
	l.counters.publish()
}

// expireInPlace fires a deadline. The tasks that it wakes take its place in the
// queue, so they keep their order among the sleepers that are due.
func (l *Loop) expireInPlace(t *Task) {
	l.checkInbox()
	l.ready.pushBack(&l.marker)
	t.expire()
	for n := l.ready.tail; n != &l.marker; n = l.ready.tail {
		n.unlink()
		l.firstOrder--
		n.item.order = l.firstOrder
		l.ready.pushFront(n)
	}
	l.marker.unlink()
}

// runReady runs steps until none is ready or the drive is over.
//
//go:noinline // see loopMethods
func (l *Loop) runReady() {
	for {
		if next := l.pick(); next != nil {
			next.Resume()
			l.running = nil
		} else if l.handed == nil {
			return
		}
		if s := l.handed; s != nil {
			l.handed = nil
			l.runCallback(s)
		}
	}
}
