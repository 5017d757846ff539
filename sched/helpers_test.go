package sched_test

import (
	"bytes"
	"log/slog"
	"maps"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

const ms = time.Millisecond

type (
	taskFunc   = func(*sched.Task) error
	intFunc    = func(*sched.Task) (int, error)
	resumeFunc = func(int, error) bool
)

// A contextKey is a key for the values of a task or a context.
type contextKey string

// An asyncCloser is a resource that must be closed with CloseAsync, which calls the function.
type asyncCloser func(done func(error))

func (asyncCloser) Close() error                  { panic("Close was called in place of CloseAsync") }
func (c asyncCloser) CloseAsync(done func(error)) { c(done) }

// yieldThenFail is a task that lets the other ready tasks run, and then fails with ErrBoom.
func yieldThenFail(task *sched.Task) error {
	_ = task.Yield()
	return looptest.ErrBoom
}

// callGoexit is a task that calls runtime.Goexit.
func callGoexit(*sched.Task) error {
	runtime.Goexit()
	return nil
}

// startChild returns a task that starts fn as its child, and returns without awaiting the child.
func startChild(fn taskFunc, opts ...sched.Option) taskFunc {
	return func(task *sched.Task) error {
		task.Go(fn, opts...)
		return nil
	}
}

// withIntResult adapts fn for the calls that take a task with a result. The result is -1.
func withIntResult(fn taskFunc) intFunc {
	return func(task *sched.Task) (int, error) { return -1, fn(task) }
}

// blockLoop lets d pass on the real clock without reaching a checkpoint.
func blockLoop(d time.Duration) {
	time.Sleep(d) //batonvet:ignore the test blocks the loop on purpose
}

// takeWakeSignal reports whether the loop's Wake channel was signaled, and clears the signal.
func takeWakeSignal(loop *sched.Loop) bool {
	select {
	case <-loop.Wake():
		return true
	default:
		return false
	}
}

// pollUntil polls the loop each time that it signals, as a host would, until done returns true.
func pollUntil(loop *sched.Loop, done func() bool) {
	for !done() {
		<-loop.Wake()
		loop.Poll(ms)
	}
}

// pollUntilCompleted polls the loop until job has completed.
func pollUntilCompleted(loop *sched.Loop, job *sched.Job) {
	pollUntil(loop, func() bool { return job.Status() == sched.Completed })
}

// notesOfAllOrders runs fn under every sequence of choices that a chooser can make. It joins the
// notes of each run with spaces, and returns the distinct results in sorted order.
func notesOfAllOrders(e *looptest.Env, fn taskFunc) []string {
	results := map[string]bool{}
	// A run follows one prefix of choices, and then takes the default order. Each alternative that
	// it passes after its prefix becomes the prefix of a later run.
	prefixes := [][]int{nil}
	for len(prefixes) > 0 {
		prefix := prefixes[0]
		prefixes = prefixes[1:]
		var taken []int
		choose := func(candidates []sched.Candidate) int {
			choice := 0
			if len(taken) < len(prefix) {
				choice = prefix[len(taken)]
			} else {
				for other := 1; other < len(candidates); other++ {
					prefixes = append(prefixes, append(slices.Clone(taken), other))
				}
			}
			taken = append(taken, choice)
			return choice
		}
		e.Notes = nil
		require.NoError(e, e.Simulate(fn, sched.WithChooser(choose)))
		results[strings.Join(e.Notes, " ")] = true
	}
	return slices.Sorted(maps.Keys(results))
}

// captureLog sends the default logger's output to the returned buffer until the test ends.
func captureLog(e *looptest.Env) *bytes.Buffer {
	var logged bytes.Buffer
	previous := slog.Default()
	e.Cleanup(func() { slog.SetDefault(previous) })
	slog.SetDefault(slog.New(slog.NewTextHandler(&logged, nil)))
	return &logged
}

// goroutineID returns the calling goroutine's ID, from the first line of its stack trace.
func goroutineID() string {
	buf := make([]byte, 64)
	n := runtime.Stack(buf, false)
	return strings.Fields(string(buf[:n]))[1]
}
