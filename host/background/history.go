package background

import (
	"slices"
	"sync"
)

// A History is a job's record of its progress. A [Log] is one.
type History[H any] interface {
	// Last returns a copy of at most the last n entries, oldest first, and how many
	// entries there have been. Any goroutine may call it.
	Last(n int) (entries []H, total int)
}

// A Log is a [History] that keeps its latest entries. The zero Log keeps them all. It
// is safe from any goroutine, but an entry must not be changed once it is added.
type Log[H any] struct {
	// Limit, if it is positive, is how many entries to keep. Set it before the first Add.
	Limit int

	mu      sync.Mutex
	entries []H // only ever appended to or resliced, so a reader needs no lock to copy
	total   int
}

// Add appends an entry.
func (l *Log[H]) Add(entry H) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.entries = append(l.entries, entry)
	l.total++
	if l.Limit > 0 {
		l.entries = last(l.entries, l.Limit)
	}
}

// Last implements [History]. It copies outside the lock, so that a job on the loop
// never waits for a reader.
func (l *Log[H]) Last(n int) (entries []H, total int) {
	l.mu.Lock()
	entries, total = l.entries, l.total
	l.mu.Unlock()
	return slices.Clone(last(entries, max(n, 0))), total
}

func last[H any](entries []H, n int) []H { return entries[max(len(entries)-n, 0):] }
