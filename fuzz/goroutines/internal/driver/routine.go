package driver

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
	"unsafe"

	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/internal/gohooks"
	"github.com/baton/baton/internal/list"
	"github.com/baton/baton/internal/opname"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

// The operations that this package names itself. Stored tokens depend on them.
const (
	opSeed       = "seed"
	opSelectCase = "select case"
	opWait       = "synctest.Wait"
)

// A routine is an adopted goroutine and the task that stands for it. The goroutine runs only while
// the task is running, inside hooks.Resume.
type routine struct {
	shared  *gohooks.Goroutine
	process *Process
	task    *sched.Task
	link    list.Node[*routine] // in process.routines

	state  state
	wakeUp sched.WaitList[struct{}] // where the task waits while the goroutine is blocked
	wakeAt int64                    // when it wakes, if it is asleep

	// announced is the first object of the task's latest checkpoint. The goroutine may go on to block
	// on another object, in an operation that is no scheduling point.
	announced unsafe.Pointer
	objects   []*sched.Object // a buffer for the objects of a checkpoint
}

type state uint8

const (
	active state = iota
	asleep
	blocked
	blockedOnLock
	ended
)

// routineOf returns nil for a goroutine that has no task yet.
func routineOf(shared *gohooks.Goroutine) *routine { return (*routine)(shared.Owner) }

// setState keeps the counts of the states up to date.
func (r *routine) setState(next state) {
	r.count(-1)
	r.state = next
	r.count(1)
}

func (r *routine) count(delta int) {
	switch r.state {
	case active:
		r.process.active += delta
	case blockedOnLock:
		r.process.group.lockWaiters += delta
	}
}

// run is the body of the task.
func (r *routine) run(t *sched.Task) error {
	p := r.process
	r.task = t
	hooks.Represent(r.shared)
	endedAlone := false
	defer func() {
		hooks.Represent(nil)
		// A failure or a cancellation ends all the goroutines at once, as it would a real process.
		// This is deferred because a run that has failed may make the task exit at a checkpoint.
		if !endedAlone {
			p.stop()
		}
	}()
	if p.group.run != nil {
		p.group.run.NarrateGoroutine(t)
	}

	// A task starts at once, inside Go, where a search can choose only between it and its starter.
	err := t.Yield()
	for err == nil && r.state != ended {
		err = r.step()
	}
	if err != nil || p.shared.Stopped {
		return err
	}
	if r != p.main {
		endedAlone = true
		return nil
	}
	p.mainEnded = true
	if p.config.AfterMain != nil {
		return p.config.AfterMain(p)
	}
	return nil
}

// kill ends the goroutine where it is, and returns the locks that it held.
func (r *routine) kill() []gohooks.Lock {
	r.setState(ended)
	r.link.Remove()
	if run := r.process.group.run; run != nil && r.task != nil {
		run.OmitFromStory(r.task)
	}
	return hooks.Kill(r.shared)
}

// step runs the goroutine until it stops, and then does what the stop asks for.
func (r *routine) step() error {
	// A wait that has been granted succeeds even in a task that has since been canceled.
	if r.task.Err() != nil {
		return r.task.Yield() // This returns the cancellation in the form that sched gives it.
	}
	p, g := r.process, r.process.group
	if p.spinsForTimer(g.syncClock()) {
		return r.unsupported(SpinsForTimer, stacks.Here())
	}
	if err := r.checkOutsiders(); err != nil {
		return err
	}

	g.orderBeforeGoroutine()
	hooks.Resume(r.shared)

	r.noteStop()
	r.checkRaces()
	if err := r.checkOutsiders(); err != nil {
		return err
	}
	g.poll()
	g.updateHolders()
	p.idle.stepsLeft--
	p.endIdleWaits()
	return r.serveStop()
}

// noteStop records the state in which the goroutine has stopped. That must precede a poll, which may
// find that it has already been woken again.
func (r *routine) noteStop() {
	switch g := r.shared; g.Stop {
	case gohooks.StopBlocked:
		if isLockOp(g.Op) {
			r.setState(blockedOnLock)
		} else {
			r.setState(blocked)
		}
	case gohooks.StopSleep:
		if g.Number > 0 {
			r.wakeAt = later(r.process.group.shared.Now, g.Number)
			r.setState(asleep)
		}
	case gohooks.StopExit:
		r.setState(ended)
		r.link.Remove()
	}
}

func (r *routine) serveStop() error {
	switch g := r.shared; g.Stop {
	case gohooks.StopPoint:
		return r.announce()
	case gohooks.StopBlocked:
		return r.block()
	case gohooks.StopGo:
		r.announced = nil
		return r.task.Checkpoint(opname.Go)
	case gohooks.StopYield:
		r.announced = nil
		return r.task.Yield()
	case gohooks.StopSleep:
		return r.sleep()
	case gohooks.StopWait:
		return r.waitForOthers()
	case gohooks.StopSelect:
		r.chooseCase()
	case gohooks.StopSeed:
		r.process.drawSeed()
	case gohooks.StopCall:
		r.serveCall()
	case gohooks.StopExit:
	default:
		return r.failure()
	}
	return nil
}

// announce makes the checkpoint for the goroutine's operation.
func (r *routine) announce() error {
	g := r.shared
	r.announced = firstOf(g.Objects)
	r.objects = r.process.group.appendObjects(r.objects[:0], g.Op, g.Objects)
	return r.task.Checkpoint(g.Op, r.objects...)
}

func firstOf(objects []unsafe.Pointer) unsafe.Pointer {
	if len(objects) == 0 {
		return nil
	}
	return objects[0]
}

// block waits until the goroutine is woken.
func (r *routine) block() error {
	if firstOf(r.shared.Objects) != r.announced {
		// Reports show a task's latest checkpoint, so that has to be what it waits in.
		if err := r.announce(); err != nil {
			return err
		}
	}
	return r.waitUntilWoken()
}

func (r *routine) waitUntilWoken() error {
	if r.state == active || r.state == ended {
		return nil
	}
	_, err := r.wakeUp.Wait(r.task, struct{}{})
	return err
}

// wake ends the goroutine's wait.
func (r *routine) wake() {
	r.setState(active)
	if !r.wakeUp.Empty() {
		r.wakeUp.Grant(struct{}{})
	}
}

func (r *routine) sleep() error {
	r.announced = nil
	duration := time.Duration(r.shared.Number)
	if r.state == asleep && r.wakeAt == never {
		duration = sched.Forever
	}
	err := r.task.Sleep(duration)
	if r.state == asleep {
		r.setState(active)
	}
	return err
}

// never is a time, in Unix nanoseconds, that is not reached.
const never = math.MaxInt64

// later returns now+duration, or never if that would overflow.
func later(now, duration int64) int64 { return now + min(duration, never-now) }

func (r *routine) chooseCase() {
	ready := uint64(r.shared.Number)
	describe := func(choice uint64) string {
		if choice == 0 {
			return ""
		}
		return fmt.Sprintf("takes another of its %d ready cases", ready)
	}
	r.shared.Number = int64(r.process.group.draw(opSelectCase, ready, describe))
}

func (p *Process) drawSeed() {
	const seeds = 1 << 32
	describe := func(seed uint64) string {
		if seed == 0 {
			return ""
		}
		return fmt.Sprint("gets random numbers and the order of maps from seed ", seed)
	}
	p.shared.Seed = p.group.draw(opSeed, seeds, describe)
	p.shared.HasSeed = true
}

// serveCall calls a function for the goroutine. To the race detector, the goroutine has called it.
func (r *routine) serveCall() {
	order := unsafe.Pointer(&r.shared.CallOrder)
	raceAcquire(order)
	r.shared.Func()
	raceRelease(order)
}

// failure returns the error for a stop from which the goroutine cannot go on.
func (r *routine) failure() error {
	r.process.group.orderAfterGoroutines() // The error's text may come from the goroutine's memory.
	g := r.shared
	position := stacks.Here()
	switch g.Stop {
	case gohooks.StopPanic:
		r.narrateFailure("panics", position)
		return &panicError{panicked: &sched.PanicError{Value: g.Value, Stack: []byte(g.Text)}, position: position}
	case gohooks.StopFatal:
		r.narrateFailure("ends the program", position)
		return errors.New(g.Text + at(position))
	case gohooks.StopBaton:
		return r.unsupported("it makes a Baton loop or search of its own", position)
	default:
		return r.unsupported(g.Text, position)
	}
}

func (r *routine) narrateFailure(text, position string) {
	if run := r.process.group.run; run != nil {
		run.NarrateEvent(text, position)
		run.OmitFromStory(r.task)
	}
}

func (r *routine) unsupported(reason, position string) error {
	return refuse(r.task, &UnsupportedError{Reason: reason, Position: position})
}

// checkOutsiders returns an error if the goroutine has met one that the search does not control.
// In a scenario, a wake-up from outside is taken to be a task's.
func (r *routine) checkOutsiders() error {
	switch g := r.shared; {
	case g.WokeOutsider:
		stack := slices.DeleteFunc(g.OutsiderStack[:], func(pc uintptr) bool { return pc == 0 })
		return r.unsupported("it wakes a goroutine from outside the search", stacks.UserLine(stack))
	case g.WokenByOutsider && r.process.config.Alone:
		return r.unsupported("it is woken by a goroutine from outside the search", stacks.Here())
	}
	return nil
}

// checkRaces fails the run if the race detector has reported a race in the goroutine's last step.
func (r *routine) checkRaces() {
	p := r.process
	count := raceCount()
	if count == p.races || p.group.run == nil {
		return
	}
	p.races = count
	// The detector reports each race once in a process, unless it was started with other settings.
	failure := search.Failure{Err: errRace, Unrepeatable: true}
	if p.config.DescribeRace != nil {
		failure = p.config.DescribeRace()
	}
	p.group.run.NarrateEvent("has made a data race", "")
	p.group.run.Stop(failure)
}
