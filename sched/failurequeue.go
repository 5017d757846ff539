package sched

import (
	"cmp"
	"container/heap"
	"slices"
)

// A failureQueue holds failed children, ordered by when they completed. It is a heap because
// a failure that was reserved for a wait may join it after any number of younger ones.
// A task is in at most one queue. The zero failureQueue is empty.
type failureQueue struct{ heap failureHeap }

// A queuePosition says where a failed task is queued, so that it can leave from anywhere.
type queuePosition struct {
	queue *failureQueue // nil if the task is in none
	index int
}

func (q *failureQueue) empty() bool { return len(q.heap) == 0 }

func (q *failureQueue) oldest() *Task { return q.heap[0] }

func (q *failureQueue) add(t *Task) {
	t.more().queued.queue = q
	heap.Push(&q.heap, t)
}

// oldestFirst returns the tasks in a new slice.
func (q *failureQueue) oldestFirst() []*Task {
	tasks := slices.Clone(q.heap)
	slices.SortFunc(tasks, func(a, b *Task) int { return cmp.Compare(a.rank, b.rank) })
	return tasks
}

// leave takes the task out of its queue, if it is in one.
func (p *queuePosition) leave() {
	q := p.queue
	if q == nil {
		return
	}
	heap.Remove(&q.heap, p.index)
	p.queue = nil
	if q.empty() && cap(q.heap) > maxSpare {
		q.heap = nil // A long-lived parent should not keep the memory of one burst of failures.
	}
}

// A failureHeap implements [heap.Interface].
type failureHeap []*Task

func (h failureHeap) Len() int { return len(h) }

func (h failureHeap) Less(i, j int) bool { return h[i].rank < h[j].rank }

func (h failureHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].extra.queued.index = i
	h[j].extra.queued.index = j
}

func (h *failureHeap) Push(task any) {
	t := task.(*Task)
	t.extra.queued.index = len(*h)
	*h = append(*h, t)
}

func (h *failureHeap) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last] = nil
	*h = (*h)[:last]
	return t
}
