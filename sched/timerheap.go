package sched

import (
	"math/bits"
	"slices"
	"sync/atomic"
)

// A timerHeap is a binary heap of steps, ordered by deadline and then by
// creation. Each step knows its slot, so a stopped timer leaves at once.
// container/heap would allocate for each entry and call through an interface.
type timerHeap struct {
	entries []timerEntry
	size    atomic.Int64 // len(entries), for other goroutines
	created uint64
}

type timerEntry struct {
	when  instant // never negative
	order uint64
	step  *step
}

// before returns 1 or 0. It has no branch, since none could be predicted.
func (e *timerEntry) before(other *timerEntry) int {
	_, borrow := bits.Sub64(e.order, other.order, 0)
	_, borrow = bits.Sub64(uint64(e.when), uint64(other.when), borrow)
	return int(borrow)
}

func (h *timerHeap) next() (when instant, ok bool) {
	if len(h.entries) == 0 {
		return never, false
	}
	return h.entries[0].when, true
}

func (h *timerHeap) add(s *step) {
	h.created++
	h.size.Add(1)
	if len(h.entries) == cap(h.entries) {
		h.entries = slices.Grow(h.entries, len(h.entries)) // append would copy a large heap five times over
	}
	h.entries = append(h.entries, timerEntry{})
	h.siftUp(len(h.entries)-1, timerEntry{s.when, h.created, s})
}

func (h *timerHeap) pop() *step {
	s := h.entries[0].step
	h.remove(s)
	return s
}

func (h *timerHeap) remove(s *step) {
	hole, last := int(s.slot)-1, len(h.entries)-1
	moved := h.entries[last]
	s.slot, h.entries[last].step = 0, nil
	h.entries = h.entries[:last]
	h.size.Add(-1)
	if hole == last {
		return
	}
	// The last entry nearly always belongs near the bottom, so sink the hole all
	// the way and let the entry rise, which halves the comparisons.
	for child := 2*hole + 1; child < last; child = 2*hole + 1 {
		if child+1 < last {
			child += h.entries[child+1].before(&h.entries[child])
		}
		h.place(hole, h.entries[child])
		hole = child
	}
	h.siftUp(hole, moved)
}

func (h *timerHeap) siftUp(hole int, e timerEntry) {
	for hole > 0 {
		parent := (hole - 1) / 2
		if e.before(&h.entries[parent]) == 0 {
			break
		}
		h.place(hole, h.entries[parent])
		hole = parent
	}
	h.place(hole, e)
}

func (h *timerHeap) place(i int, e timerEntry) {
	h.entries[i] = e
	e.step.slot = int32(i + 1)
}
