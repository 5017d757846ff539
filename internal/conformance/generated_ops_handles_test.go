package conformance_test

import (
	"slices"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// This file has the operations that use the handle of another task.

func (*frame) cancel(job *jobRecord, _ instruction) error {
	job.handle.Cancel(looptest.ErrOther)
	return nil
}

func (f *frame) postCancel(job *jobRecord, _ instruction) error {
	f.post(func() { job.handle.Cancel(nil) })
	return nil
}

func (*frame) detach(job *jobRecord, _ instruction) error {
	job.handle.Detach()
	return nil
}

func (*frame) complete(job *jobRecord, _ instruction) error {
	job.handle.Complete(struct{}{})
	return nil
}

func (f *frame) await(job *jobRecord, _ instruction) error {
	err := job.handle.Wait(f.task)
	return f.recordAwait(err, job)
}

func (f *frame) close(job *jobRecord, _ instruction) error {
	err := job.handle.Close(f.task)
	return f.recordAwait(err, job)
}

func (f *frame) result(job *jobRecord, _ instruction) error {
	_, err := job.handle.Result()
	f.exec.recordRead(job, err)
	return nil
}

// onDone registers a callback, and sometimes stops it a little later.
func (f *frame) onDone(job *jobRecord, in instruction) error {
	stop := job.handle.OnDone(func(_ struct{}, err error) { f.exec.recordRead(job, err) })
	if in.B%3 == 0 {
		f.task.Loop().AfterFunc(delay(in.B), func() { stop() })
	}
	return nil
}

func (f *frame) awaitWithTimeout(job *jobRecord, in instruction) error {
	_, err := timeout.Await(f.task, delay(in.B), job.handle)
	return f.recordAwait(err, job)
}

func (f *frame) awaitOrCancel(job *jobRecord, in instruction) error {
	_, err := timeout.AwaitOrCancel(f.task, delay(in.B), job.handle)
	// If the task fails after the timeout has expired, its error comes joined after ErrExpired.
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		if second := joined.Unwrap()[1]; f.exec.isResultOf(job, second) {
			err = second
		}
	}
	return f.recordAwait(err, job)
}

func (f *frame) awaitAll(job *jobRecord, in instruction) error {
	other := f.exec.recentJob(in.B)
	_, err := sched.AwaitAll(f.task, job.handle, other.handle)
	return f.recordAwait(err, job, other)
}

// completions iterates over two tasks and sleeps after each. It sometimes stops after the first.
func (f *frame) completions(job *jobRecord, in instruction) error {
	other := f.exec.recentJob(in.B)
	records := map[*sched.Job]*jobRecord{job.handle: job, other.handle: other}
	stopsEarly := in.B%2 == 0
	for handle, err := range sched.Completions(f.task, job.handle, other.handle) {
		if handle == nil {
			return err
		}
		_ = f.recordAwait(err, records[handle])
		if err := f.task.Sleep(delay(in.Options)); err != nil || stopsEarly {
			return err
		}
	}
	return nil
}

// recordAwait records that a wait for the jobs returned err, and returns the error that the
// instruction should fail with. If err is the failure of one of the jobs, that is nil: several
// tasks may read one result, and passing it on would report it more than once. An interruption is
// returned unchanged.
func (f *frame) recordAwait(err error, jobs ...*jobRecord) error {
	x := f.exec
	var sources []*jobRecord // the jobs whose result err may be
	for _, job := range slices.Compact(jobs) {
		if x.isResultOf(job, err) {
			sources = append(sources, job)
		}
	}
	for _, job := range sources {
		x.recordRead(job, err)
		if f.runsInside(job.task().Parent()) {
			job.delivered = true
			// If two jobs have the same error, the model cannot tell which one was delivered.
			x.failures.awaitedByParent[job.task()] = len(sources) == 1
			x.checkError(err)
		}
	}
	_, canceled := err.(*sched.CanceledError) //nolint:errorlint // a wrapped one is a failure
	if len(sources) > 0 && !canceled {
		return nil
	}
	return err
}

// runsInside reports whether f is the frame of task, or of a scope that task has entered.
func (f *frame) runsInside(task *sched.Task) bool {
	for enclosing := f; enclosing != nil; enclosing = enclosing.outer {
		if enclosing.task == task {
			return true
		}
	}
	return false
}
