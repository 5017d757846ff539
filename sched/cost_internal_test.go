package sched

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/list"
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
	var nilEntry list.Node[*workItem]
	l.ready.PushBack(&nilEntry)
	for _, job := range jobs[:90] {
		assert.NotPanics(t, func() { job.Task().Pause() })
	}
	nilEntry.Remove()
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
	var nilEntry list.Node[*Task]
	group.node.children.PushBack(&nilEntry)
	assert.NotPanics(t, func() { group.Pause() })
	nilEntry.Remove()
	assert.Zero(t, l.Stats().Ready)
	require.NoError(t, l.Close())
}

func TestDetachDoesNotReadAllThatAPauseHolds(t *testing.T) {
	l := NewLoop()
	group := l.Go(Idle).Task()
	jobs := startYielders(group, 100)
	group.Pause()
	var nilEntry list.Node[*workItem]
	group.extra.pause.withheld.PushBack(&nilEntry)
	for _, job := range jobs {
		assert.NotPanics(t, func() { job.Detach() })
	}
	nilEntry.Remove()
	assert.Equal(t, 100, l.Stats().Ready)
	require.NoError(t, l.Close())
}

func TestFailureQueueTakesAnOldFailureWithoutPassingTheYounger(t *testing.T) {
	const younger = 1 << 12
	var q failureQueue
	tasks := make([]*Task, younger)
	for i := range tasks {
		tasks[i] = &Task{result: taskResult{completionSeq: uint64(1 + i)}}
		q.add(tasks[i])
	}
	// Only the tasks that are moved aside may be looked at, so the others can be made invalid.
	for i := range q.heap {
		if isPowerOfTwo := (i+1)&i == 0; !isPowerOfTwo {
			q.heap[i] = nil
		}
	}
	oldest := &Task{result: taskResult{completionSeq: 0}}
	require.NotPanics(t, func() { q.add(oldest) })
	assert.Same(t, oldest, q.oldest())
}

func TestCompletionsLooksAtEachTaskOnceWhileInterrupted(t *testing.T) {
	require.NoError(t, Run(t.Context(), func(task *Task) error {
		failLater := func(task *Task) error { _ = task.Yield(); return ErrLimit }
		var jobs []*Job
		for range 100 {
			jobs = append(jobs, task.Go(func(*Task) error { return nil }))
		}
		jobs = append(jobs, task.Go(func(*Task) error { return ErrLimit }), task.Go(failLater, Shielded()))
		set := awaitSetOf("Completions", task, jobs)
		defer set.close()
		task.Cancel(nil)
		i, err := set.next()
		require.NoError(t, err)
		assert.Equal(t, 100, i)

		require.NoError(t, task.Scope((*Task).Yield, Shielded()))
		middle := set.objects[50]
		set.objects[50] = nil
		assert.NotPanics(t, func() { i, _ = set.next() })
		set.objects[50] = middle
		assert.Equal(t, 101, i)
		return nil
	}))
}
