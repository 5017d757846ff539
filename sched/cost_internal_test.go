package sched

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// These tests put a nil entry in a long queue. Code that reads the whole queue
// panics there, so they show that an operation's cost does not depend on the queue's length.

func startYielders(parent *Task, n int) (jobs []*Job) {
	for range n {
		jobs = append(jobs, parent.Go((*Task).Yield))
	}
	return jobs
}

func TestPauseOfOneTaskDoesNotReadTheReadyQueue(t *testing.T) {
	l := NewLoop()
	jobs := startYielders(l.Root(), 100)
	var trap node[*step]
	l.ready.pushBack(&trap)
	for _, job := range jobs[:90] {
		assert.NotPanics(t, func() { job.Task().Pause() })
	}
	trap.unlink()
	assert.Equal(t, 10, l.Stats().Ready)
	require.NoError(t, l.Close())
}

func TestPauseOfALargeIdleSubtreeDoesNotReadAllOfIt(t *testing.T) {
	l := NewLoop()
	group := l.Go(Idle).Task()
	for range 100 {
		group.Go(Idle)
	}
	startYielders(group, 1)
	var trap node[*Task]
	group.children.pushBack(&trap)
	assert.NotPanics(t, func() { group.Pause() })
	trap.unlink()
	assert.Zero(t, l.Stats().Ready)
	require.NoError(t, l.Close())
}

func TestDetachDoesNotReadAllThatAPauseHolds(t *testing.T) {
	l := NewLoop()
	group := l.Go(Idle).Task()
	jobs := startYielders(group, 100)
	group.Pause()
	var trap node[*step]
	group.extra.pause.held.pushBack(&trap)
	for _, job := range jobs {
		assert.NotPanics(t, func() { job.Detach() })
	}
	trap.unlink()
	assert.Equal(t, 100, l.Stats().Ready)
	require.NoError(t, l.Close())
}

func TestFailureQueueTakesAnOldFailureWithoutPassingTheYounger(t *testing.T) {
	const younger = 1 << 12
	var q failureQueue
	tasks := make([]*Task, younger)
	for i := range tasks {
		tasks[i] = &Task{rank: uint64(1 + i)}
		q.add(tasks[i])
	}
	// Only the tasks that are moved aside may be looked at, so the others can be made invalid.
	for i := range q.heap {
		if isPowerOfTwo := (i+1)&i == 0; !isPowerOfTwo {
			q.heap[i] = nil
		}
	}
	oldest := &Task{rank: 0}
	require.NotPanics(t, func() { q.add(oldest) })
	assert.Same(t, oldest, q.oldest())
}

func TestCompletionsLooksAtEachArrivalOnceWhileInterrupted(t *testing.T) {
	require.NoError(t, Run(t.Context(), func(task *Task) error {
		failLater := func(task *Task) error { _ = task.Yield(); return ErrLimit }
		var jobs []*Job
		for range 100 {
			jobs = append(jobs, task.Go(func(*Task) error { return nil }))
		}
		jobs = append(jobs, task.Go(func(*Task) error { return ErrLimit }), task.Go(failLater, Shielded()))
		w := watchHandles("Completions", task, jobs)
		defer w.close()
		task.Cancel(nil)
		i, err := w.next()
		require.NoError(t, err)
		assert.Equal(t, 100, i)

		require.NoError(t, task.Scope((*Task).Yield, Shielded()))
		middle := w.objects[50]
		w.objects[50] = nil
		assert.NotPanics(t, func() { i, _ = w.next() })
		w.objects[50] = middle
		assert.Equal(t, 101, i)
		return nil
	}))
}
