package sched

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/baton/baton/internal/list"
	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/internal/stacks"
)

// A Task is what a task's own code holds. The code uses it to start children, to own
// resources and to suspend, and passes it on as a [context.Context]. Other code holds a
// [Handle].
//
// Only the running task may be used to suspend: inside a child or a scope, use the Task
// given to that function. A task belongs to the loop, but any goroutine may use its context
// methods, Loop, Now and its identity: ID, Name, Path, String, Parent, IsScope, Source and
// Labels.
type Task struct {
	// A Task is 160 bytes, which is one of the allocator's size classes. The cost of starting
	// a task is mostly that of the bytes it allocates, so a new field belongs in extra if few
	// tasks need it, or in node if only a live task does.

	loop     *Loop
	identity taskIdentity
	env      *taskEnv // nil if there is nothing to inherit
	object   Object   // represents the task in a checkpoint that awaits it
	flags    taskFlags
	phase    taskPhase

	parent    *Task          // nil for Root
	node      *treeNode      // nil before the task starts and after it has left the tree
	coroutine *taskCoroutine // shared with its scopes; nil before it starts and once it completes

	canceled *cancellation // nil unless the task has been canceled
	context  taskContext
	result   taskResult
	extra    *taskExtra // nil until ensureExtra is called
}

// A taskIdentity is how errors and reports refer to a task.
type taskIdentity struct {
	id    uint64  // 0 until the task starts
	name  string  // "" unless an option has set it
	entry uintptr // the address of the task's function
}

// taskFlags are set before a task starts, and never change afterward.
type taskFlags struct {
	scope    bool // The task runs on its parent's coroutine.
	collect  bool // See Collect.
	captured bool // See Captured.
	daemon   bool // See Daemon.
	shielded bool // See Shielded.
}

// A taskPhase is how far a task has come. A task passes through the phases in order.
type taskPhase uint8

const (
	phaseBody      taskPhase = iota // The body has not returned.
	phaseJoining                    // The body has returned, and the task waits for its children.
	phaseCleanup                    // The task is running its cleanups.
	phaseCompleted                  // The result is final.
)

// A taskResult is how a task ended. It may change until the task completes.
type taskResult struct {
	err            error
	completionSeq  uint64 // the task's position in the order of completion
	outcome        outcome
	delivery       deliveryState
	completedEarly bool // Handle.Complete has set the value.
	childCutShort  bool // The task's cancellation cut one of its children short.
}

// An outcome classifies a task's result.
type outcome uint8

const (
	outcomeSucceeded outcome = iota
	outcomeCanceled          // The error is nothing but the task's own cancellation.
	outcomeFailed
)

// A taskExtra holds the state that most tasks never need, to keep starting a task cheap.
type taskExtra struct {
	childFailures childFailures
	ownFailure    ownFailure

	cleanups   []cleanup            // in the order added
	errsToJoin []error              // errors of children and cleanups, for the result
	onDone     list.List[*workItem] // callbacks from Handle.OnDone

	childCancellation  *cancellation // if set, cancels unshielded children, even future ones
	daemonCancellation *cancellation // if set, cancels all daemons, even future ones

	pause        *pause
	lateChildren lateChildren
}

// init prepares a task that has not started. The parent is nil only for Root.
func (t *Task) init(l *Loop, parent *Task, entry uintptr, opts []Option) {
	t.loop = l
	t.identity.entry = entry
	t.object.task = t
	if parent != nil {
		t.parent = parent
		t.env = parent.env
	}
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(t)
		}
	}
}

// ensureExtra returns t.extra, allocating it on first use.
func (t *Task) ensureExtra() *taskExtra {
	if t.extra == nil {
		t.extra = new(taskExtra)
	}
	return t.extra
}

func (t *Task) isCompleted() bool { return t.phase == phaseCompleted }

func (t *Task) hasFailed() bool { return t.result.outcome == outcomeFailed }

// isInnermost reports whether t has a coroutine and is not inside a scope. Of a task and its
// nested scopes, only the innermost one runs or waits.
func (t *Task) isInnermost() bool { return t.coroutine != nil && t.coroutine.innermost == t }

// Loop returns the loop that t belongs to.
func (t *Task) Loop() *Loop { return t.loop }

// Now returns the time on the loop's clock.
func (t *Task) Now() time.Time { return t.loop.Now() }

// ID returns the task's number. A loop numbers its tasks and scopes from 1, in
// the order that they start. Root has the number 0.
func (t *Task) ID() uint64 { return t.identity.id }

// Name returns the name given by the [Name] option, or else that of the task's
// function, such as "main.fetch".
func (t *Task) Name() string {
	if t.identity.name != "" {
		return t.identity.name
	}
	return stacks.FunctionName(t.identity.entry)
}

// Source returns where the task's function is declared, or "" if that is unknown.
func (t *Task) Source() (file string, line int) {
	frame := stacks.FunctionFrame(t.identity.entry)
	return frame.File, frame.Line
}

// IsScope reports whether t runs on its parent's coroutine.
func (t *Task) IsScope() bool { return t.flags.scope }

// Path returns the names from t's top-level ancestor down to t, joined by "/".
func (t *Task) Path() string { return joinNames(t.pathTasks()) }

// String returns the task's path for display. The path is quoted if it is not plain text,
// and its middle is left out if it is very long.
func (t *Task) String() string {
	const keptAtEachEnd = 16
	tasks := t.pathTasks()
	skipped := len(tasks) - 2*keptAtEachEnd
	if skipped <= 1 {
		return sanitize.Text(joinNames(tasks))
	}
	head := joinNames(tasks[:keptAtEachEnd])
	tail := joinNames(tasks[len(tasks)-keptAtEachEnd:])
	return sanitize.Text(fmt.Sprintf("%s/(%d more)/%s", head, skipped, tail))
}

// pathTasks returns t's ancestors below Root, outermost first, and then t. It is safe from any
// goroutine.
func (t *Task) pathTasks() []*Task {
	l := t.loop
	l.tree.detachMu.Lock()
	defer l.tree.detachMu.Unlock()
	tasks := []*Task{t}
	for ancestor := t.parent; ancestor != nil && ancestor != &l.root; ancestor = ancestor.parent {
		tasks = append(tasks, ancestor)
	}
	slices.Reverse(tasks)
	return tasks
}

func joinNames(tasks []*Task) string {
	names := make([]string, len(tasks))
	for i, t := range tasks {
		names[i] = t.Name()
	}
	return strings.Join(names, "/")
}
