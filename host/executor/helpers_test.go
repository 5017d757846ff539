package executor_test

import (
	"context"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/executor"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// An executorKind is the constructor of one kind of executor.
type executorKind func(executor.Config) (executor.Executor[int], error)

var (
	deterministic executorKind = executor.NewDeterministic[int]
	threaded      executorKind = executor.NewThreaded[int]
)

// create returns an executor that the caller must shut down or attach.
func (kind executorKind) create(t require.TestingT, config executor.Config) executor.Executor[int] {
	ex, err := kind(config)
	require.NoError(t, err)
	return ex
}

// open returns an executor that is shut down when the test ends.
func (kind executorKind) open(t *testing.T, config executor.Config) executor.Executor[int] {
	ex := kind.create(t, config)
	t.Cleanup(func() { require.NoError(t, ex.Shutdown(context.Background())) })
	return ex
}

// eachKind runs fn as a subtest for each kind of executor.
func eachKind(t *testing.T, fn func(*testing.T, executorKind)) {
	t.Run("deterministic", func(t *testing.T) { fn(t, deterministic) })
	t.Run("threaded", func(t *testing.T) { fn(t, threaded) })
}

// eachSetup runs fn as a main task for each kind of executor and each engine, both on the real
// clock and in virtual time.
func eachSetup(t *testing.T, fn func(e *looptest.Env, task *sched.Task, kind executorKind) error) {
	eachKind(t, func(t *testing.T, kind executorKind) {
		looptest.EachEngine(t, func(e *looptest.Env) {
			main := func(task *sched.Task) error { return fn(e, task, kind) }
			require.NoError(e, e.Real(main))
			require.NoError(e, e.Simulate(main))
		})
	})
}

// valueJob returns a job that succeeds with v.
func valueJob(v int) executor.Job[int] {
	return executor.Job[int]{Work: func(context.Context) (int, error) { return v, nil }}
}

// funcJob returns a job that calls fn, and ends with the value 0 and fn's error.
func funcJob(fn func(context.Context) error) executor.Job[int] {
	return executor.Job[int]{Work: func(ctx context.Context) (int, error) { return 0, fn(ctx) }}
}

// goexitJob returns a job that calls runtime.Goexit.
func goexitJob() executor.Job[int] {
	return funcJob(func(context.Context) error {
		runtime.Goexit()
		return nil
	})
}

// submit submits the jobs, and requires each to be admitted.
func submit(t require.TestingT, ex executor.Executor[int], jobs ...executor.Job[int]) {
	for _, job := range jobs {
		_, err := ex.TrySubmit(job)
		require.NoError(t, err)
	}
}

// submitToPort is like submit, but goes through a port.
func submitToPort(t require.TestingT, task *sched.Task, port *executor.Port[int], jobs ...executor.Job[int]) {
	for _, job := range jobs {
		_, err := port.TrySubmit(task, job)
		require.NoError(t, err)
	}
}

// occupyWorker keeps one worker busy until release is called or the test ends.
func occupyWorker(t *testing.T, ex executor.Executor[int]) (release func()) {
	started := make(chan struct{})
	gate := make(chan struct{})
	release = sync.OnceFunc(func() { close(gate) })
	t.Cleanup(release)
	submit(t, ex, funcJob(func(ctx context.Context) error {
		close(started)
		<-gate
		return context.Cause(ctx)
	}))
	<-started
	return release
}

// waitAndDrain waits until the executor is idle, and returns all of its completions.
func waitAndDrain(t *testing.T, ex executor.Executor[int]) []executor.Completion[int] {
	require.NoError(t, ex.WaitIdle(t.Context()))
	return ex.RunReady(t.Context(), 0)
}

// readAll reads a port's completions until its queue is closed.
func readAll(t require.TestingT, task *sched.Task, port *executor.Port[int]) (done []executor.Completion[int]) {
	for message, err := range port.Completions().All(task) {
		require.NoError(t, err)
		done = append(done, message.Completion)
	}
	return done
}

func values(done []executor.Completion[int]) (vs []int) {
	for _, c := range done {
		vs = append(vs, c.Value)
	}
	return vs
}

func canceledContext(cause error) context.Context {
	ctx, cancel := context.WithCancelCause(context.Background())
	cancel(cause)
	return ctx
}

// A doneRecorder records the errors that jobs' Done functions are called with.
type doneRecorder struct {
	mu   sync.Mutex
	errs map[uint64][]error // by job ID, with one element for each call
}

// watch returns job with a Done function that records its calls.
func (r *doneRecorder) watch(job executor.Job[int]) executor.Job[int] {
	job.Done = func(c executor.Completion[int]) {
		r.mu.Lock()
		defer r.mu.Unlock()
		if r.errs == nil {
			r.errs = map[uint64][]error{}
		}
		r.errs[c.ID] = append(r.errs[c.ID], c.Err)
	}
	return job
}

// onlyErr requires the job's Done function to have been called exactly once, and returns the error
// of that call.
func (r *doneRecorder) onlyErr(t require.TestingT, id uint64) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	require.Len(t, r.errs[id], 1, "job %d", id)
	return r.errs[id][0]
}

// statsAddUp reports whether the counters account for every admitted job exactly once.
func statsAddUp(stats executor.Stats) bool {
	inflight := uint64(stats.Pending + stats.Active)
	ended := stats.Completed + stats.Failed + stats.Canceled
	return stats.Submitted == inflight+ended && stats.Queued == stats.Submitted
}
