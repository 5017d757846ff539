package conformance_test

import (
	"errors"
	"io"
	"runtime"

	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// This file has the operations that start tasks and scopes, and that act on the running task.

// options returns the task options that the instruction selects, for a child or scope of parent.
func (f *frame) options(parent *sched.Task, in instruction) []sched.Option {
	var opts []sched.Option
	for _, candidate := range []struct {
		bit    int
		option sched.Option
	}{
		{optCaptured, sched.Captured()},
		{optSupervise, sched.Supervise(f.exec.markHandled)},
		{optCollect, sched.Collect()},
		{optDaemon, sched.Daemon()},
		{optShielded, sched.Shielded()},
		{optDeadline, sched.Deadline(f.task.Now().Add(delay(in.B)))},
		{optLabel, sched.Label("k", "v")},
		{optName, sched.Name("named")},
		{optEntry, sched.Entry(stacks.EntryOf(delay))},
	} {
		if in.has(candidate.bit) {
			opts = append(opts, candidate.option)
		}
	}
	if in.has(optMaxTasks) {
		opts = append(opts, quotaOptions(parent, 1+in.A%3)...)
	}
	return opts
}

// startChild runs the instruction's body as a child of parent, and records the child.
func (f *frame) startChild(parent *sched.Task, in instruction) {
	x := f.exec
	handle := parent.Go(x.taskBody(in.Body), f.options(parent, in)...)
	child := handle.Task()
	x.tasks.supervises[child] = in.has(optSupervise)
	x.jobs = append(x.jobs, &jobRecord{
		handle:             handle,
		captured:           in.has(optCaptured),
		parentHadCompleted: !x.tasks.ran[child] && errors.Is(x.tasks.endEvents[child].Err, sched.ErrFinished),
	})
}

func (f *frame) spawn(in instruction) error {
	f.startChild(f.task, in)
	return nil
}

func (f *frame) spawnInto(job *jobRecord, in instruction) error {
	f.startChild(job.task(), in)
	return nil
}

func (f *frame) postSpawn(job *jobRecord, in instruction) error {
	f.post(func() { f.startChild(job.task(), in) })
	return nil
}

// post posts fn to the loop. If the loop accepts it, the post counts as pending until it runs.
func (f *frame) post(fn func()) {
	err := f.task.Loop().Post(func() {
		f.exec.pendingPosts--
		fn()
	})
	if err == nil {
		f.exec.pendingPosts++
	}
}

func (f *frame) scope(in instruction) error {
	body := f.scopeBody(in.Body)
	return f.task.Scope(func(scope *sched.Task) error {
		f.exec.tasks.supervises[scope] = in.has(optSupervise)
		return body(scope)
	}, f.options(f.task, in)...)
}

func (f *frame) timeout(in instruction) error {
	return timeout.Do(f.task, delay(in.A), f.scopeBody(in.Body))
}

// race runs the two halves of the body against each other.
func (f *frame) race(in instruction) error {
	racer := func(code []instruction) func(*sched.Task) (int, error) {
		body := f.exec.taskBody(code)
		return func(task *sched.Task) (int, error) { return 0, body(task) }
	}
	half := len(in.Body) / 2
	_, err := sched.Race(f.task, racer(in.Body[:half]), racer(in.Body[half:]))
	return err
}

// mapBody runs each instruction of the body as one item of a Map.
func (f *frame) mapBody(in instruction) error {
	limit := 1 + in.A%3
	_, err := sched.Map(f.task, limit, in.Body, func(task *sched.Task, item instruction) (int, error) {
		body := f.exec.taskBody([]instruction{item})
		return 0, body(task)
	})
	return err
}

// retry runs the body, and runs it once more if it fails. The first error then counts as handled.
func (f *frame) retry(in instruction) error {
	retried := false
	retryOnce := func(err error) bool {
		if retried {
			return false
		}
		retried = true
		f.exec.markHandled(err)
		return true
	}
	backoff := timeout.Backoff{Initial: ms, Jitter: 1, Retryable: retryOnce}
	return timeout.Retry(f.task, backoff, f.scopeBody(in.Body))
}

func (f *frame) sleep(in instruction) error { return f.task.Sleep(ms + delay(in.A)) }
func (f *frame) yield(instruction) error    { return f.task.Yield() }
func (f *frame) fail(instruction) error     { return f.exec.newInjectedError() }
func (f *frame) panic(instruction) error    { panic(f.exec.newInjectedError()) }

func (f *frame) goexit(instruction) error {
	f.exec.tasks.calledGoexit = append(f.exec.tasks.calledGoexit, f.task)
	runtime.Goexit()
	return nil
}

func (f *frame) cancelSelf(instruction) error {
	f.task.Cancel(nil)
	return nil
}

// awaitCallback waits for a timer to hand over an item. A timer that comes too late keeps its item.
func (f *frame) awaitCallback(in instruction) error {
	items := &f.exec.items
	item, err := sched.Await(f.task, func(resume func(int, error) bool) io.Closer {
		f.task.Loop().AfterFunc(delay(in.A), func() {
			item := items.newItem()
			if won := resume(item, nil); won {
				_ = items.recordPut(item, nil)
			}
		})
		return f.newCloser(nil, in)
	})
	return items.recordGet(item, err)
}

func (f *frame) deferCleanup(in instruction) error {
	recordClose := f.exec.newResource(f.task)
	body := f.scopeBody(in.Body)
	f.task.Defer(func(scope *sched.Task) error {
		recordClose()
		return body(scope)
	})
	return nil
}

func (f *frame) own(in instruction) error {
	f.task.Own(f.newCloser(f.task, in))
	return nil
}

// newCloser returns a resource that the model tracks. Depending on the instruction, closing it may
// fail and may be asynchronous. The owner is nil for the closer of an Await.
func (f *frame) newCloser(owner *sched.Task, in instruction) io.Closer {
	recordClose := f.exec.newResource(owner)
	closer := syncCloser(func() error {
		recordClose()
		if in.injectsError() {
			return f.exec.newInjectedError()
		}
		return nil
	})
	if in.A%3 == 0 {
		return asyncCloser{Closer: closer, loop: f.task.Loop()}
	}
	return closer
}

// A syncCloser is a resource whose Close method calls the function.
type syncCloser func() error

func (c syncCloser) Close() error { return c() }

// An asyncCloser is a resource that closes at once, but reports the result a millisecond later.
type asyncCloser struct {
	io.Closer
	loop *sched.Loop
}

func (c asyncCloser) CloseAsync(done func(error)) {
	err := c.Close()
	c.loop.AfterFunc(ms, func() { done(err) })
}
