package sched

import "sync"

// maxSpare bounds each kind of thing that a loop keeps for reuse.
const maxSpare = 256

// A stock is the memory that a loop reuses. A loop that closes leaves its stock, with no
// reference to itself or its tasks, for a later one: a search makes a loop for every run.
type stock struct {
	spareStrands []*strand
	spareTies    *ties
	tiesInStock  int

	candidates []Candidate
	offered    []*step
}

// A legacy is a stock between loops.
type legacy struct {
	stock
	timers []timerEntry
}

var legacies = sync.Pool{New: func() any { return new(legacy) }}

func (l *Loop) inherit() {
	l.legacy = legacies.Get().(*legacy)
	l.stock, l.timers.entries = l.legacy.stock, l.legacy.timers
	*l.legacy = legacy{}
	for _, s := range l.spareStrands {
		s.loop = l
	}
}

func (l *Loop) bequeath() {
	for _, s := range l.spareStrands {
		s.loop = nil
	}
	l.candidates, l.offered = emptied(l.candidates), emptied(l.offered)
	*l.legacy = legacy{l.stock, emptied(l.timers.entries)}
	legacies.Put(l.legacy)
	l.stock, l.timers.entries, l.legacy = stock{}, nil, nil
}

func emptied[T any](buffer []T) []T {
	if cap(buffer) > maxSpare {
		return nil
	}
	clear(buffer[:cap(buffer)])
	return buffer[:0]
}
