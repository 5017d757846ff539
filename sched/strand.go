package sched

import (
	"time"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/internal/opname"
)

// A strand is a coroutine in the service of one task and its scopes, with the
// state of its one wait. It is reused from task to task, so waiting allocates nothing.
//
// A strand that is not running is starting a child, ready (turn is in the ready
// queue) or parked (wait is set; turn may be its timer). Only settle and
// timeOut end a wait, and both take the strand off every list at once.
type strand struct {
	loop      *Loop
	fiber     *coro.Fiber
	job       func() *coro.Fiber // runStrand, bound once
	body      body
	base, top *Task // the task, and its innermost scope

	starter       *Task // who is inside the Go that started it, if a task
	newborn       bool  // it has yet to suspend, and then its starter goes on
	starting      bool  // it is inside a Go
	atCheckpoint  bool  // it gave way at a checkpoint, and has yet to make its operation
	seenToSuspend bool  // observers were told that it suspended, and not yet that it resumed
	awaitsOutside bool  // it waits for a callback or an offloaded function, and counts in the loop's awaited
	wait          waitKind
	streak        int16 // checkpoints since it last suspended

	op      string // its latest checkpoint
	objects []*Object

	turn    step
	limit   time.Duration
	verdict int // the arm granted, timedOut or interrupted
	arms    []node[waiter]
	bridge  *bridge // the callback that it awaits
	slots   []any   // a *T for each type of wait list that it has lately used
	extra   *strandExtra
	probe   func() // to be called on its stack, after which it suspends again

	// Room for the usual case, to save allocations.
	oneObject [1]*Object
	oneArm    [1]node[waiter]
	oneSlot   [1]any
}

// A strandExtra holds what most strands never need, to keep a parked task small.
type strandExtra struct {
	onLeave        []*func() // the OnLeave functions that are yet to be called for its last wait
	cleanupFailure error     // the result of its latest scope whose cleanups or children failed
	readFailures   []*Task   // the failed tasks whose results it has read
}

func (s *strand) more() *strandExtra {
	if s.extra == nil {
		s.extra = new(strandExtra)
	}
	return s.extra
}

type waitKind uint8

const (
	notWaiting    waitKind = iota
	interruptible          // by cancellation, or a child's failure
	forChildren
	forOffload
)

const (
	timedOut    = -1
	interrupted = -2
)

// launch puts t in the tree, and runs it on a strand of its own until it first suspends.
func (l *Loop) launch(t *Task, b body) {
	l.prepareLaunch(t, b)
	s, starter := l.newStrand(), l.running
	s.base, s.top, s.body, t.strand = t, t, b, s
	s.starter, s.newborn, s.streak = starter, true, 0
	s.fiber = l.pool.Fiber(s.job)
	if starter == nil {
		s.fiber.Resume()
		l.running = nil
		return
	}
	starter.strand.starting = true
	s.fiber.Resume()
	l.running = starter
	starter.observeOp(EventResume, opname.Go, nil)
	starter.strand.starting = false
}

func (l *Loop) prepareLaunch(t *Task, b body) {
	goexits := l.goexits
	defer func() {
		if l.goexits != goexits {
			l.launch(t, b)
		}
	}()
	if t != &l.root {
		t.enterTree(opname.Go)
	}
	l.checkInbox()
}

func (l *Loop) newStrand() *strand {
	if last := len(l.spareStrands) - 1; last >= 0 {
		s := l.spareStrands[last]
		l.spareStrands, l.spareStrands[last] = l.spareStrands[:last], nil
		return s
	}
	s := &strand{loop: l}
	s.job = func() *coro.Fiber { return s.loop.runStrand(s) }
	s.arms, s.slots = s.oneArm[:0], s.oneSlot[:0]
	s.turn.init(resumeStep)
	s.turn.strand = s
	return s
}

// runStrand is the fiber's job. After a Goexit it does not return, and the fiber's
// resumer carries on.
//
// A goroutine's first stack has about 1 KiB for frames, and doubles if a task needs more.
// So the functions that lie under a wait leave what they can to others, which have returned by then.
//
//go:noinline // see loopMethods
func (l *Loop) runStrand(s *strand) *coro.Fiber {
	l.running = s.top
	if l.observers != nil {
		s.observeFirstResume()
	}
	s.base.live(s.body)
	return l.retire(s)
}

func (s *strand) observeFirstResume() {
	goexits := s.loop.goexits
	defer func() {
		if s.loop.goexits != goexits {
			s.base.live(s.body)
		}
	}()
	s.top.observe(EventResume, nil)
}

func (l *Loop) retire(s *strand) (next *coro.Fiber) {
	next = s.successor()
	s.begin("", nil)
	s.base, s.top, s.body, s.fiber = nil, nil, nil, nil
	s.extra = nil
	if len(l.spareStrands) < maxSpare {
		l.spareStrands = append(l.spareStrands, s)
	}
	return next
}

// successor gives up the baton, and returns who gets it: nil for the resumer.
func (s *strand) successor() *coro.Fiber {
	s.loop.checkInbox() // while signals that s fired can still be put down to it
	s.loop.running = nil
	if !s.newborn {
		return s.loop.pick()
	}
	s.starter, s.newborn = nil, false
	if t := s.base; t.phase != completed {
		t.born = min(t.born, s.loop.time.now())
	}
	return nil
}

// suspend gives up the baton until s, which is ready or parked, gets it back.
// The hottest paths spell it out: a switch defeats the processor's return predictor,
// so each frame above it costs about as much as the bookkeeping does.
func (s *strand) suspend() {
	s.fiber.Suspend(s.leave())
	s.resumed()
}

func (s *strand) leave() *coro.Fiber {
	s.streak = 0
	s.top.observe(EventSuspend, nil)
	return s.successor()
}

func (s *strand) resumed() {
	if s.probe != nil || s.loop.observers != nil {
		s.resumedInView()
	} else {
		s.loop.running = s.top
	}
}

func (s *strand) resumedInView() {
	for s.probe != nil {
		s.probe()
		s.fiber.Suspend(nil)
	}
	s.loop.running = s.top
	s.top.observe(EventResume, nil)
}

// beginWait marks s, whose arms are linked, as parked. The caller then suspends it.
func (s *strand) beginWait(limit time.Duration, kind waitKind) {
	s.wait, s.limit = kind, limit
	if limit != Forever {
		s.turn.kind = sleepStep
		s.loop.startTimerAfter(&s.turn, limit)
	}
}

// settle ends the wait, and queues s.
func (s *strand) settle(verdict int) {
	offloaded := s.wait == forOffload
	s.endWait(verdict)
	if s.loop.observed.has(EventWake) {
		s.emitWake(offloaded)
	}
	s.loop.enqueue(&s.turn)
}

// timeOut ends the wait for a timer that has had its turn, in which s now runs.
func (s *strand) timeOut() {
	s.endWait(timedOut)
	s.top.observe(EventTimer, nil)
}

func (s *strand) endWait(verdict int) {
	s.wait, s.verdict = notWaiting, verdict
	for i := range s.arms {
		arm := &s.arms[i]
		arm.unlink()
		if arm.item.onLeave != nil && i != verdict {
			s.addOnLeave(arm.item.onLeave)
		}
		arm.item.slot, arm.item.onLeave = nil, nil
	}
	s.arms = s.arms[:0]
	if s.awaitsOutside {
		// This cannot be left until s resumes, which a pause may put off indefinitely.
		s.awaitsOutside = false
		s.loop.awaited--
	}
	if s.turn.kind == sleepStep {
		s.turn.kind = resumeStep
		s.loop.stopTimer(&s.turn)
	}
}

// interrupt ends an interruptible wait, and reports whether there was one.
func (s *strand) interrupt() bool {
	s.loop.checkInbox() // a signal that has fired has granted its waits
	if s.wait != interruptible || s.bridge != nil && !s.bridge.abandon() {
		return false
	}
	s.settle(interrupted)
	return true
}
