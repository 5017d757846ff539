package background

import (
	"slices"
	"sync"
)

// A History is a job's record of its progress. [Log] implements it.
type History[H any] interface {
	// Last returns a copy of at most the last n entries, oldest first, and the number of entries
	// ever added. It must be safe for concurrent use.
	Last(n int) (entries []H, total int)
}

// A Log is a [History] that keeps its latest entries. The zero Log keeps all of them. A Log is safe
// for concurrent use, but an entry must not be modified after it is added.
type Log[H any] struct {
	// Limit, if it is positive, is how many entries to keep. Set it before the first Add.
	Limit int

	mu      sync.Mutex
	entries []H // Elements are never overwritten, so they can be copied without holding mu.
	total   int // the number of entries ever added
}

// Add appends an entry.
func (l *Log[H]) Add(entry H) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.entries = append(l.entries, entry)
	l.total++
	if l.Limit > 0 {
		l.entries = lastN(l.entries, l.Limit)
	}
}

// Last implements [History]. It copies outside the lock, so that a job on the loop
// never waits for a reader.
func (l *Log[H]) Last(n int) (entries []H, total int) {
	l.mu.Lock()
	entries = l.entries
	total = l.total
	l.mu.Unlock()
	return slices.Clone(lastN(entries, max(n, 0))), total
}

// lastN returns the last n entries, or all of them if there are fewer.
func lastN[H any](entries []H, n int) []H { return entries[max(len(entries)-n, 0):] }
