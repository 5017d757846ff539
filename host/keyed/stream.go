package keyed

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/baton/baton/sched"
)

// A StreamKey names a list of items of type T, which jobs add to. It shares its names
// with [Key].
type StreamKey[T any] string

// A Batch is the answer of a [Stream] job. Its items are appended, unless [Batch.At]
// says otherwise. It is plain data, for any goroutine.
type Batch[T any] struct {
	Items []T
	Reset bool // remove the earlier items first

	// Limit then trims the stream: to its first n items if it is n, to its last n if it
	// is -n, and not at all if it is 0.
	Limit int

	at         int
	positioned bool
}

// At returns the batch with its items inserted, in their order, at an index. 0 is the
// front; -1, or an index past the end, appends. Any other fails the job.
func (b Batch[T]) At(index int) Batch[T] {
	b.at, b.positioned = index, index != -1
	return b
}

func (b Batch[T]) check() error {
	if b.positioned && b.at < 0 {
		return invalid("answer: a batch at %d; use an index from 0, or -1 to append", b.at)
	}
	return nil
}

// addedTo overwrites no item, so the slices that Items has given out stay as they are.
func (b Batch[T]) addedTo(items []T) []T {
	if b.Reset {
		items = nil
	}
	if b.positioned && b.at < len(items) {
		items = slices.Concat(items[:b.at], b.Items, items[b.at:])
	} else {
		items = append(items, b.Items...)
	}
	kept := items
	switch n := len(items); {
	case b.Limit > 0 && n > b.Limit:
		kept = slices.Clip(items[:b.Limit])
	case b.Limit < 0 && n+b.Limit > 0:
		kept = items[n+b.Limit:]
	}
	if len(kept) < len(items)/2 {
		// Without a copy, the few items that are kept would hold all the others in memory.
		return slices.Clone(kept)
	}
	return kept
}

type streamCell[T any] struct {
	valueCell[bool]
	items []T
}

func (c *streamCell[T]) String() string { return "a stream of " + reflect.TypeFor[T]().String() }

func (k StreamKey[T]) find(s *Store) *streamCell[T] { return findCell[*streamCell[T]](s, string(k)) }

// Declare gives the store an empty stream. Declaring it again changes nothing.
func Declare[T any](s *Store, key StreamKey[T]) {
	if key.find(s) == nil {
		s.cells.set(string(key), new(streamCell[T]))
	}
}

// Items returns a stream's items, which the caller must not change, and its status,
// whose value is true once a job has succeeded. An undeclared stream is [Unset].
func Items[T any](s *Store, key StreamKey[T]) ([]T, Result[bool]) {
	if c := key.find(s); c != nil {
		return slices.Clip(c.items), c.result
	}
	return nil, Result[bool]{}
}

// Stream is [Assign] for a stream: fn's batch and the status change in one update.
// A job that fails leaves the items alone, and so does the option [Reset]. If the stream
// is not declared, Stream returns [ErrUndeclared] and starts nothing.
func Stream[T any](s *Store, key StreamKey[T], fn func(*sched.Task) (Batch[T], error), opts ...Option) error {
	mustHave(fn != nil, "Stream", "function")
	c := key.find(s)
	if c == nil {
		return fmt.Errorf("%w: call Declare for %q first", ErrUndeclared, string(key))
	}
	j, err := s.newJob(JobStream, []string{string(key)}, opts)
	if err != nil {
		return err
	}
	j.takeOver([]cell{c})
	launch(j, fn, Batch[T].check, func(batch Batch[T], err error) {
		j.write(err, func(string) {
			c.items = batch.addedTo(c.items)
			c.succeed(true)
		})
	})
	return nil
}
