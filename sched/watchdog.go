package sched

import (
	"fmt"
	"sync"
	"time"

	"github.com/baton/baton/internal/stacks"
)

// WithWatchdog has report told, once, of each task or callback that holds the loop for
// limit of real time without giving it back. The children that a task starts run in its
// time until they first suspend. The watchdog stops nothing, and an idle loop costs it
// nothing; at work it reads the clock twice a switch.
//
// report runs on another goroutine while the stall goes on, one call at a time, and
// closing the loop waits for it. Reading the stack stops the world, for some
// microseconds a goroutine. WithWatchdog panics unless limit is positive.
func WithWatchdog(limit time.Duration, report func(Stall)) LoopOption {
	mustHave(report != nil, "WithWatchdog", "function")
	if limit <= 0 {
		panic(fmt.Sprintf("sched: WithWatchdog(%v): the limit must be positive", limit))
	}
	return LoopOption{func(c *config) { c.stallLimit, c.onStall = limit, report }}
}

// A Stall is a task or callback that has held the loop too long. It is plain data, for
// any goroutine.
type Stall struct {
	// Task is the task or scope, or nil for a callback. Use only its context methods and
	// its identity; to cancel it, post to the loop.
	Task *Task

	Name  string        // the task's path, or the callback's function
	Held  time.Duration // so far
	Stack string        // as a panic prints it; "" if the stall ended before it could be read
}

func (s Stall) String() string {
	return fmt.Sprintf("%s has held the loop for %v\n%s", s.Name, s.Held.Round(time.Millisecond), s.Stack)
}

// A watchdog is an observer that times runs. A run lasts while holders is not empty.
// During one, the timer is armed.
type watchdog struct {
	loop  *Loop
	epoch time.Time

	mu      sync.Mutex
	holders []holder // who was given the loop, then each child inside the Go of the last
	run     uint64
	began   time.Duration
	longest time.Duration
	timer   *time.Timer
	armed   bool

	busy      sync.WaitGroup // the armed timer, and reports
	reporting sync.Mutex
}

// A holder is a task, or else a callback.
type holder struct {
	task, scope *Task
	entry       uintptr
	since       time.Duration // it came, or the last stall was dealt with
	reported    bool
}

func newWatchdog(l *Loop) *watchdog {
	w := &watchdog{loop: l, epoch: time.Now()}
	WithObserver(w.observe, EventResume, EventCallback, EventStart, EventEnd, EventSuspend, EventReturn).apply(&l.config)
	return w
}

func (w *watchdog) now() time.Duration { return time.Since(w.epoch) }

func (w *watchdog) observe(e Event) {
	switch t := e.Task; {
	case e.Kind == EventResume && !t.strand.starting:
		w.enter(holder{task: t.strand.base, scope: t})
	case e.Kind == EventCallback:
		w.enter(holder{entry: e.Entry})
	case e.Kind == EventStart && t.scope:
		w.setScope(t)
	case e.Kind == EventEnd && t.scope:
		w.setScope(t.parent)
	case e.Kind == EventSuspend, e.Kind == EventReturn, e.Kind == EventEnd && t == e.By:
		w.leave()
	}
}

func (w *watchdog) enter(h holder) {
	w.mu.Lock()
	defer w.mu.Unlock()
	h.since = w.now()
	if w.holders = append(w.holders, h); len(w.holders) == 1 {
		w.run, w.began = w.run+1, h.since
		w.arm(w.loop.stallLimit)
	}
}

func (w *watchdog) setScope(scope *Task) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.holders[len(w.holders)-1].scope = scope
}

func (w *watchdog) leave() {
	w.mu.Lock()
	defer w.mu.Unlock()
	now, last := w.now(), len(w.holders)-1
	w.longest = max(w.longest, now-w.began)
	if w.culprit(now) == last {
		if stall, ok := w.newStall(now); ok { // the timer is late
			w.busy.Go(func() { w.report(stall) })
		}
	}
	if w.holders[last].reported {
		w.restart(now) // its starters are not to blame for its time
	}
	w.holders[last], w.holders = holder{}, w.holders[:last]
}

func (w *watchdog) arm(d time.Duration) {
	if w.armed {
		return
	}
	w.armed = true
	w.busy.Add(1)
	if w.timer == nil {
		w.timer = time.AfterFunc(d, w.check)
	} else {
		w.timer.Reset(d)
	}
}

// culprit returns the innermost holder that has been there for half of the run: a child
// that spins, but the starter of an endless line of children.
func (w *watchdog) culprit(now time.Duration) int {
	i := len(w.holders) - 1
	for now-w.holders[i].since < (now-w.holders[0].since)/2 {
		i--
	}
	return i
}

// newStall returns the culprit of a run that is too long, unless it has been reported.
// The count then begins again, in case another holder goes on to stall as well.
func (w *watchdog) newStall(now time.Duration) (stall Stall, ok bool) {
	if stall.Held = now - w.holders[0].since; stall.Held < w.loop.stallLimit {
		return stall, false
	}
	h := &w.holders[w.culprit(now)]
	if w.restart(now); h.reported {
		return stall, false
	}
	if h.reported = true; h.scope != nil {
		stall.Task, stall.Name = h.scope, h.scope.String()
	} else {
		stall.Name = stacks.FunctionName(h.entry)
	}
	return stall, true
}

func (w *watchdog) restart(now time.Duration) {
	for i := range w.holders {
		w.holders[i].since = now
	}
}

// check runs when the timer fires.
func (w *watchdog) check() {
	defer w.busy.Done()
	w.mu.Lock()
	if w.armed = false; len(w.holders) == 0 {
		w.mu.Unlock()
		return
	}
	run, now := w.run, w.now()
	culprit := w.holders[w.culprit(now)]
	stall, ok := w.newStall(now)
	w.arm(w.loop.stallLimit - (now - w.holders[0].since))
	w.mu.Unlock()
	if !ok {
		return
	}

	// A goroutine has no identity, but its stack shows the receivers of these calls.
	call := stacks.PrintedCall(entryOf((*Loop).runCallback), w.loop)
	if culprit.task != nil {
		call = stacks.PrintedCall(entryOf((*Task).live), culprit.task)
	}
	stack := stacks.WithCall(call)
	w.mu.Lock()
	if w.run == run && len(w.holders) > 0 {
		stall.Stack = stack
	}
	w.mu.Unlock()
	w.report(stall)
}

func (w *watchdog) report(stall Stall) {
	w.reporting.Lock()
	defer w.reporting.Unlock()
	if err := protect(func() { w.loop.onStall(stall) }); err != nil {
		logFailure(err)
	}
}

func (w *watchdog) longestRun() time.Duration {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.holders) > 0 {
		return max(w.longest, w.now()-w.began)
	}
	return w.longest
}

// stop ends the watchdog's goroutines. The loop has closed, so no run is under way.
func (w *watchdog) stop() {
	w.mu.Lock()
	if w.armed && w.timer.Stop() {
		w.busy.Done()
	}
	w.mu.Unlock()
	w.busy.Wait()
}
