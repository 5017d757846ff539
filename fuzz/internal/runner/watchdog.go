package runner

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

// stallTicks is how many ticks of the watchdog make up the stall limit. The watchdog counts ticks
// rather than time, so that a process that was suspended, or paused in a debugger, does not appear
// to have stalled.
const stallTicks = 20

func watchdogInterval(stallLimit time.Duration) time.Duration {
	return max(stallLimit/stallTicks, time.Millisecond)
}

// A watchdog follows the runs of one worker, and abandons one that stops making progress.
type watchdog struct {
	run       *Run // the run that it last saw
	heartbeat int  // that run's heartbeat at the time
	idleTicks int  // the ticks since either changed
}

// check is called at each tick with the worker's current run, which is nil between runs.
func (w *watchdog) check(r *Run) {
	if r == nil {
		return
	}
	heartbeat := r.log.readHeartbeat()
	if r != w.run || heartbeat != w.heartbeat {
		*w = watchdog{run: r, heartbeat: heartbeat}
		return
	}
	w.idleTicks++
	if w.idleTicks == stallTicks {
		r.abandon(r.explainStall)
	}
}

// explainStall finds out what a stalled run is doing. It runs on the watchdog's goroutine.
func (r *Run) explainStall() search.Failure {
	stalled := fmt.Errorf("%w: it took no step in %v of real time (see StallLimit)",
		search.ErrStalled, r.config.StallLimit)
	busy := stacks.Busy()
	task := r.status.running.Load()
	taskStacks := stacksOf(task, busy)

	if taskStacks == nil {
		if tree, ok := r.fetchTaskTree(); ok {
			err := fmt.Errorf("%w. Its loop is waiting for a Hold, or for a callback from outside:\n%s", stalled, tree)
			return search.Failure{Err: err}
		}
	}

	// Unless the culprit's own goroutine is known, it may be any of the busy ones.
	culprit := "A callback"
	suspects := busy
	if task != nil && task.ID() != 0 {
		culprit = fmt.Sprintf("The task %v #%d", task, task.ID())
		if taskStacks != nil {
			suspects = taskStacks
		}
	}
	err := fmt.Errorf("%w. %s blocks outside the scheduler, or computes without a checkpoint:\n\n%s",
		stalled, culprit, strings.Join(suspects, "\n\n"))
	return search.Failure{Err: err}
}

// fetchTaskTree asks the run's loop to describe its tasks. A loop that answers is idle, not
// blocked.
func (r *Run) fetchTaskTree() (text string, ok bool) {
	const patience = 250 * time.Millisecond
	loop := r.status.loop.Load()
	if loop == nil {
		return "", false
	}
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	tree, err := trace.Fetch(ctx, loop)
	if err != nil {
		return "", false
	}
	return fmt.Sprint(tree), true
}

// stacksOf selects from the printed stacks that of the task's goroutine, and those of the functions
// that the task has offloaded. It returns nil if the task's own stack is not among them.
func stacksOf(task *sched.Task, printed []string) []string {
	// The task's goroutine has a call whose first argument is the task.
	firstArgument := fmt.Sprintf("(%p", task)
	i := slices.IndexFunc(printed, func(stack string) bool { return strings.Contains(stack, firstArgument) })
	if i < 0 {
		return nil
	}
	own := printed[i]

	// A stack begins "goroutine N", and those that it started end "created by F in goroutine N".
	goroutine := strings.Join(strings.Fields(own)[:2], " ")
	var selected []string
	for _, stack := range printed {
		if stack == own || strings.Contains(stack, " in "+goroutine+"\n") {
			selected = append(selected, stack)
		}
	}
	return selected
}
