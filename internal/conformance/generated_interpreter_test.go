package conformance_test

import (
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// A frame interprets instructions for one running task or scope.
type frame struct {
	exec  *execution
	task  *sched.Task
	outer *frame // for a scope, the frame that entered it; otherwise nil
}

// taskBody returns the body of a task that runs code.
func (x *execution) taskBody(code []instruction) taskFunc {
	return func(task *sched.Task) error {
		f := &frame{exec: x, task: task}
		return f.runBody(code)
	}
}

// scopeBody returns the body of a scope of f that runs code.
func (f *frame) scopeBody(code []instruction) taskFunc {
	return func(scope *sched.Task) error {
		inner := &frame{exec: f.exec, task: scope, outer: f}
		return inner.runBody(code)
	}
}

// runBody runs code as the whole body of f's task or scope.
func (f *frame) runBody(code []instruction) error {
	f.exec.joinQuotas(f.task)
	f.exec.tasks.inBody[f.task] = true
	defer delete(f.exec.tasks.inBody, f.task)
	return f.run(code)
}

// run runs the instructions in order, until one fails with an error that it does not handle.
func (f *frame) run(code []instruction) error {
	x := f.exec
	for _, in := range code {
		op := simpleOps[in.Op]
		if op == nil {
			op = nestingOps[in.Op]
		}
		x.expect(x.tasks.live[f.task], "a task ran after it had completed")
		mustFail := f.task.Err() != nil && failsWhenCanceled[in.Op]
		err := op(f, in)
		x.expect(err != nil || !mustFail, "%s succeeded in a canceled task", in.Op)
		x.history = append(x.history, historyEntry{
			taskID: f.task.ID(),
			what:   in.Op,
			failed: err != nil,
			at:     looptest.Elapsed(f.task),
		})
		x.checkError(err)
		if in.HandlesError {
			x.markHandled(err)
		} else if err != nil {
			return err
		}
	}
	return nil
}

// failsWhenCanceled holds the operations that always fail in a task that is already canceled.
var failsWhenCanceled = map[string]bool{
	"acquire":         true,
	"await goroutine": true,
	"callback":        true,
	"future":          true,
	"get":             true,
	"lock":            true,
	"map":             true,
	"offload":         true,
	"put":             true,
	"race":            true,
	"receive":         true,
	"retry":           true,
	"sleep":           true,
	"timeout":         true,
	"wait":            true,
	"yield":           true,
}

// An operation carries out one instruction.
type operation = func(f *frame, in instruction) error

// The operations in nestingOps run an instruction's Body, and those in simpleOps do not.
var nestingOps, simpleOps map[string]operation

// The tables are filled here because they and frame.run refer to each other, which Go does not
// allow in the initializer of a variable.
func init() {
	nestingOps = map[string]operation{
		"spawn":        (*frame).spawn,
		"spawn into":   onRecentJob((*frame).spawnInto),
		"post a spawn": onRecentJob((*frame).postSpawn),
		"scope":        (*frame).scope,
		"timeout":      (*frame).timeout,
		"defer":        (*frame).deferCleanup,
		"race":         (*frame).race,
		"map":          (*frame).mapBody,
		"retry":        (*frame).retry,
		"lock":         (*frame).lock,
		"acquire":      (*frame).acquire,
		"call":         (*frame).call,
	}
	simpleOps = map[string]operation{
		// These act on the running task.
		"sleep":       (*frame).sleep,
		"yield":       (*frame).yield,
		"fail":        (*frame).fail,
		"panic":       (*frame).panic,
		"goexit":      (*frame).goexit,
		"cancel self": (*frame).cancelSelf,
		"own":         (*frame).own,
		"callback":    (*frame).awaitCallback,

		// These use the handle of another task.
		"cancel":          onRecentJob((*frame).cancel),
		"post":            onRecentJob((*frame).postCancel),
		"detach":          onRecentJob((*frame).detach),
		"complete":        onRecentJob((*frame).complete),
		"await":           onRecentJob((*frame).await),
		"close":           onRecentJob((*frame).close),
		"result":          onRecentJob((*frame).result),
		"on done":         onRecentJob((*frame).onDone),
		"await for":       onRecentJob((*frame).awaitWithTimeout),
		"await or cancel": onRecentJob((*frame).awaitOrCancel),
		"await all":       onRecentJob((*frame).awaitAll),
		"completions":     onRecentJob((*frame).completions),

		// These use the shared primitives.
		"put":         (*frame).put,
		"try put":     (*frame).tryPut,
		"get":         (*frame).get,
		"close queue": (*frame).closeQueue,
		"wait":        (*frame).waitForEvent,
		"signal":      (*frame).signal,
		"future":      (*frame).awaitFuture,
		"select":      (*frame).selectCases,
		"contend":     (*frame).contend,

		// These pause tasks.
		"pause":            onRecentJob((*frame).pauseJob),
		"pause and cancel": onRecentJob((*frame).pauseParentAndCancel),
		"pause above":      (*frame).pauseSelfOrParent,

		// These involve other goroutines, or block the loop.
		"offload":         (*frame).offload,
		"await goroutine": (*frame).awaitGoroutine,
		"receive":         (*frame).receive,
		"block":           (*frame).blockLoop,
		"call inside":     (*frame).callFromInside,
	}
}

// onRecentJob returns an operation that applies fn to one of the most recently started tasks. The
// operation does nothing if the program has not started a task yet.
func onRecentJob(fn func(f *frame, job *jobRecord, in instruction) error) operation {
	return func(f *frame, in instruction) error {
		if len(f.exec.jobs) == 0 {
			return nil
		}
		return fn(f, f.exec.recentJob(in.A), in)
	}
}
