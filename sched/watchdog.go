package sched

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/baton/baton/internal/stacks"
)

// WithWatchdog calls report, once, for each task or callback that holds the loop for
// limit of real time without suspending or returning. The children that a task starts count
// toward its time until they first suspend. The watchdog stops nothing. It costs nothing while
// the loop is idle, and two readings of the clock for each switch.
//
// report runs on another goroutine while the stall goes on, one call at a time, and
// closing the loop waits for it. Reading the stack stops the world, for some
// microseconds per goroutine. WithWatchdog panics unless limit is positive.
func WithWatchdog(limit time.Duration, report func(Stall)) LoopOption {
	mustHave(report != nil, "WithWatchdog", "function")
	if limit <= 0 {
		panic(fmt.Sprintf("sched: WithWatchdog(%v): the limit must be positive", limit))
	}
	return LoopOption{func(l *Loop) {
		l.config.stallLimit = limit
		l.config.onStall = report
	}}
}

// A Stall is a task or callback that has held the loop for too long. It is plain data, which
// any goroutine may read.
type Stall struct {
	// Task is the task or scope, or nil for a callback. Use only its context methods and
	// its identity. To cancel it, post to the loop.
	Task *Task

	Name  string        // the task's path, or the callback's function
	Held  time.Duration // so far
	Stack string        // as a panic prints it; "" if the stall ended before it could be read
}

// String describes the stall, with its stack.
func (s Stall) String() string {
	return fmt.Sprintf("%s has held the loop for %v\n%s", s.Name, s.Held.Round(time.Millisecond), s.Stack)
}

// A watchdog is an observer that times turns. A turn begins when the loop resumes a task or calls
// a callback, and ends when that suspends or ends. During a turn, the timer is always set.
//
// Its times are durations since epoch.
type watchdog struct {
	loop  *Loop
	epoch time.Time

	mu        sync.Mutex // guards the fields from here to timerSet
	runners   []runner   // a stack; empty between turns
	turn      uint64     // the number of the current or latest turn
	turnStart time.Duration
	longest   time.Duration // of the turns that have ended
	timer     *time.Timer
	timerSet  bool

	background sync.WaitGroup // counts the timer while it is set, and calls of report
	reportMu   sync.Mutex     // held during a call of the user's function
}

// A runner is a task or a callback that holds the loop. A turn's first runner is the one that the
// loop ran. Each later one is a child that the one before it is starting.
type runner struct {
	task     *Task         // nil for a callback
	scope    *Task         // the innermost scope that task is inside, or else task itself
	entry    uintptr       // the address of a callback's function
	since    time.Duration // when it began to hold the loop, or when timing was last restarted
	reported bool
}

func (r runner) isCallback() bool { return r.task == nil }

func (l *Loop) startWatchdog() {
	l.watchdog = &watchdog{loop: l, epoch: time.Now()}
	kinds := newKindSet(EventResume, EventCallback, EventStart, EventEnd, EventSuspend, EventReturn)
	l.addObserver(observer{fn: l.watchdog.observe, kinds: kinds})
}

func (w *watchdog) now() time.Duration { return time.Since(w.epoch) }

func (w *watchdog) observe(e Event) {
	t := e.Task
	switch e.Kind {
	case EventResume:
		if !t.coroutine.startingChild { // A starter has been a runner all along.
			w.push(runner{task: t.coroutine.task, scope: t})
		}
	case EventCallback:
		w.push(runner{entry: e.Entry})
	case EventSuspend, EventReturn:
		w.pop()
	case EventStart:
		if t.flags.scope {
			w.setScope(t)
		}
	case EventEnd:
		if t.flags.scope {
			w.setScope(t.parent)
		} else if t == e.By { // A task that was refused ends without having run.
			w.pop()
		}
	}
}

func (w *watchdog) push(r runner) {
	w.mu.Lock()
	defer w.mu.Unlock()
	r.since = w.now()
	w.runners = append(w.runners, r)
	if len(w.runners) == 1 {
		w.turn++
		w.turnStart = r.since
		w.setTimerLocked(w.loop.config.stallLimit)
	}
}

func (w *watchdog) setScope(scope *Task) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.runners[len(w.runners)-1].scope = scope
}

func (w *watchdog) pop() {
	w.mu.Lock()
	defer w.mu.Unlock()
	now := w.now()
	last := len(w.runners) - 1
	w.longest = max(w.longest, now-w.turnStart)
	if w.culpritLocked(now) == last {
		// If the timer is late, this is the last chance to report the runner.
		stall, found := w.takeStallLocked(now)
		if found {
			w.background.Go(func() { w.report(stall) })
		}
	}
	if w.runners[last].reported {
		w.restartTimingLocked(now) // Its time must not be attributed to its starters as well.
	}
	w.runners = slices.Delete(w.runners, last, last+1)
}

// setTimerLocked sets the timer, unless it is set already. A timer that is left from an earlier
// turn fires early, and check then sets it again.
func (w *watchdog) setTimerLocked(d time.Duration) {
	if w.timerSet {
		return
	}
	w.timerSet = true
	w.background.Add(1)
	if w.timer == nil {
		w.timer = time.AfterFunc(d, w.check)
	} else {
		w.timer.Reset(d)
	}
}

// culpritLocked returns the index of the runner to attribute a stall to: the innermost one that
// has been there for at least half of the time. So a child that spins is named itself, but a task
// that starts one short child after another is named in their place.
func (w *watchdog) culpritLocked(now time.Duration) int {
	half := (now - w.runners[0].since) / 2
	i := len(w.runners) - 1
	for now-w.runners[i].since < half {
		i--
	}
	return i
}

// takeStallLocked returns a stall if the turn has reached the limit and its culprit has not been
// reported. At the limit it restarts the timing, in case another runner goes on to stall too.
func (w *watchdog) takeStallLocked(now time.Duration) (stall Stall, found bool) {
	held := now - w.runners[0].since
	if held < w.loop.config.stallLimit {
		return Stall{}, false
	}
	culprit := &w.runners[w.culpritLocked(now)]
	w.restartTimingLocked(now)
	if culprit.reported {
		return Stall{}, false
	}
	culprit.reported = true
	if culprit.isCallback() {
		return Stall{Name: stacks.FunctionName(culprit.entry), Held: held}, true
	}
	return Stall{Task: culprit.scope, Name: culprit.scope.String(), Held: held}, true
}

func (w *watchdog) restartTimingLocked(now time.Duration) {
	for i := range w.runners {
		w.runners[i].since = now
	}
}

// check runs on its own goroutine when the timer fires.
func (w *watchdog) check() {
	defer w.background.Done()
	w.mu.Lock()
	w.timerSet = false
	if len(w.runners) == 0 {
		w.mu.Unlock()
		return
	}
	turn := w.turn
	now := w.now()
	culprit := w.runners[w.culpritLocked(now)]
	stall, found := w.takeStallLocked(now)
	held := now - w.runners[0].since
	w.setTimerLocked(w.loop.config.stallLimit - held)
	w.mu.Unlock()
	if !found {
		return
	}

	stack := w.stackOf(culprit)
	if w.isInTurn(turn) { // Otherwise the stack may show later work.
		stall.Stack = stack
	}
	w.report(stall)
}

// stackOf returns the printed stack of r's goroutine. A goroutine has no identity, but its stack
// shows the receiver of the call under which r runs.
func (w *watchdog) stackOf(r runner) string {
	if !r.isCallback() {
		return stacks.WithCall(stacks.PrintedCall(stacks.EntryOf((*Task).runToCompletion), r.task))
	}
	return stacks.WithCall(stacks.PrintedCall(stacks.EntryOf((*Loop).runCallback), w.loop))
}

func (w *watchdog) isInTurn(turn uint64) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.turn == turn && len(w.runners) > 0
}

func (w *watchdog) report(stall Stall) {
	w.reportMu.Lock()
	defer w.reportMu.Unlock()
	panicErr := catchPanic(func() { w.loop.config.onStall(stall) })
	if panicErr != nil {
		logFailure(panicErr)
	}
}

// longestTurn includes the turn that is under way.
func (w *watchdog) longestTurn() time.Duration {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.runners) > 0 {
		return max(w.longest, w.now()-w.turnStart)
	}
	return w.longest
}

// stop ends the watchdog's goroutines. The loop has closed, so no turn is under way.
func (w *watchdog) stop() {
	w.mu.Lock()
	if w.timerSet {
		stopped := w.timer.Stop()
		if stopped {
			w.background.Done()
		}
	}
	w.mu.Unlock()
	w.background.Wait()
}
