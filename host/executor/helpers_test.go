package executor_test

import (
	"context"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	. "github.com/baton/baton/host/executor"
)

type maker func(Config) (Executor[int], error)

var kinds = map[string]maker{"deterministic": NewDeterministic[int], "threaded": NewThreaded[int]}

func eachKind(t *testing.T, fn func(*testing.T, maker)) {
	for name, kind := range kinds {
		t.Run(name, func(t *testing.T) { fn(t, kind) })
	}
}

// open returns an executor that is shut down with the test.
func (kind maker) open(t *testing.T, config Config) Executor[int] {
	ex := kind.must(t, config)
	t.Cleanup(func() { require.NoError(t, ex.Shutdown(context.Background())) })
	return ex
}

func (kind maker) must(t require.TestingT, config Config) Executor[int] {
	ex, err := kind(config)
	require.NoError(t, err)
	return ex
}

var deterministic, threaded = kinds["deterministic"], kinds["threaded"]

func giving(v int) Job[int] {
	return Job[int]{Work: func(context.Context) (int, error) { return v, nil }}
}

func doing(fn func(context.Context) error) Job[int] {
	return Job[int]{Work: func(ctx context.Context) (int, error) { return 0, fn(ctx) }}
}

func submit(t require.TestingT, ex Executor[int], jobs ...Job[int]) {
	for _, job := range jobs {
		_, err := ex.TrySubmit(job)
		require.NoError(t, err)
	}
}

// occupy keeps one worker busy until release is called, or the test ends.
func occupy(t *testing.T, ex Executor[int]) (release func()) {
	started, gate := make(chan struct{}), make(chan struct{})
	release = sync.OnceFunc(func() { close(gate) })
	t.Cleanup(release)
	submit(t, ex, doing(func(ctx context.Context) error { close(started); <-gate; return context.Cause(ctx) }))
	<-started
	return release
}

// finished waits for the jobs, and drains them.
func finished(t *testing.T, ex Executor[int]) []Completion[int] {
	require.NoError(t, ex.WaitIdle(t.Context()))
	return ex.RunReady(t.Context(), 0)
}

func values(done []Completion[int]) (vs []int) {
	for _, c := range done {
		vs = append(vs, c.Value)
	}
	return vs
}

func ended(cause error) context.Context {
	ctx, cancel := context.WithCancelCause(context.Background())
	cancel(cause)
	return ctx
}

// A tally records what Done functions are told.
type tally struct {
	mu   sync.Mutex
	told map[uint64][]error
}

func (y *tally) of(job Job[int]) Job[int] {
	job.Done = func(c Completion[int]) {
		y.mu.Lock()
		defer y.mu.Unlock()
		if y.told == nil {
			y.told = map[uint64][]error{}
		}
		y.told[c.ID] = append(y.told[c.ID], c.Err)
	}
	return job
}

// once returns what the job was told, which must be one thing.
func (y *tally) once(t require.TestingT, id uint64) error {
	y.mu.Lock()
	defer y.mu.Unlock()
	require.Len(t, y.told[id], 1, "job %d", id)
	return y.told[id][0]
}

func addsUp(m Stats) bool {
	return m.Submitted == uint64(m.Pending+m.Active)+m.Completed+m.Failed+m.Canceled && m.Queued == m.Submitted
}
