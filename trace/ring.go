package trace

import (
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/baton/baton/sched"
)

// A Ring keeps one loop's latest events in memory, cheaply enough to leave on in production. It
// records where each task's function is declared, but not the source line of each event.
//
// An event takes 144 bytes. Until it is overwritten it also keeps alive its error, its objects, and
// its tasks with their results, which may be far larger. A Ring is safe for concurrent use, even
// while the loop hangs.
type Ring struct {
	mu       sync.Mutex // guards all the other fields
	binding  loopBinding
	events   []rawEvent // its length never changes
	next     int        // the index to write next, which is that of the oldest event once full
	observed uint64     // the number of events so far, including overwritten ones
}

// NewRing returns a ring that keeps the last n events. Give its Observe method to
// [sched.WithObserver]. It panics if n is below 1.
func NewRing(n int) *Ring {
	if n < 1 {
		panic(fmt.Sprintf("trace: NewRing(%d): it must keep at least 1 event", n))
	}
	return &Ring{events: make([]rawEvent, n)}
}

// Observe records e, without allocating.
func (r *Ring) Observe(e sched.Event) {
	r.mu.Lock()
	if r.binding.loop != e.Task.Loop() {
		if r.binding.loop != nil {
			r.mu.Unlock()
			panic(secondLoopMessage)
		}
		r.binding = bindLoop(&e)
	}
	r.events[r.next].copyFrom(&e)
	r.observed++
	r.next++
	if r.next == len(r.events) {
		r.next = 0
	}
	r.mu.Unlock()
}

// WriteTo writes the events that the ring holds, as a trace. It blocks the loop only while it
// copies them. The Error methods of their errors are called on the calling goroutine.
func (r *Ring) WriteTo(w io.Writer) (written int64, err error) {
	h, events := r.snapshot()
	enc := newEncoder(h)
	for {
		for len(events) > 0 && enc.lines.Len() < flushSize {
			enc.encode(&events[0], "")
			events = events[1:]
		}
		n, err := enc.lines.WriteTo(w)
		written += n
		if err != nil {
			return written, fmt.Errorf("trace: writing: %w", err)
		}
		if len(events) == 0 {
			return written, nil
		}
	}
}

// snapshot returns a header and a copy of the events, oldest first.
func (r *Ring) snapshot() (header, []rawEvent) {
	events := make([]rawEvent, 0, len(r.events)) // Allocating before locking keeps the loop running.
	r.mu.Lock()
	defer r.mu.Unlock()
	isFull := r.observed >= uint64(len(r.events))
	if isFull {
		events = append(events, r.events[r.next:]...)
	}
	events = append(events, r.events[:r.next]...)

	h := header{Start: r.binding.start, Dropped: r.observed - uint64(len(events))}
	// A hung loop has no event that shows how long it has hung, so the header has the time now.
	usesRealClock := !r.binding.realStart.IsZero()
	if usesRealClock && r.binding.loop.Root().Err() == nil {
		h.Until = time.Since(r.binding.realStart)
	}
	return h, events
}
