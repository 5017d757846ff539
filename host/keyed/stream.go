package keyed

import (
	"fmt"
	"slices"

	"github.com/baton/baton/sched"
)

// A StreamKey names a stream, which is a list of items of type T that jobs add to. A stream and a
// [Key] in the same store must have different names.
type StreamKey[T any] string

// find returns the stream's cell, or nil if the stream is not declared.
func (k StreamKey[T]) find(s *Store) *streamCell[T] { return findCell[*streamCell[T]](s, string(k)) }

// Declare adds an empty stream to the store. If the stream is already declared, it does nothing.
func Declare[T any](s *Store, key StreamKey[T]) {
	if key.find(s) == nil {
		s.cells.set(string(key), new(streamCell[T]))
	}
}

// Items returns a stream's items and its status. The caller must not modify the items. The Value of
// the status is true once a job has succeeded. The status of an undeclared stream is [Unset].
func Items[T any](s *Store, key StreamKey[T]) ([]T, Result[bool]) {
	if c := key.find(s); c != nil {
		return slices.Clip(c.items), c.status.result
	}
	return nil, Result[bool]{}
}

// Stream is like [Assign], but for a stream. The batch that fn returns is applied in the same
// update that changes the status. Neither a failed job nor the [Reset] option changes the items. If
// the stream is not declared, Stream returns [ErrUndeclared] and starts nothing.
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
	deliver := func(batch Batch[T], err error) {
		if err != nil {
			j.failKeys(err)
			return
		}
		j.writeKeys(func(string) { c.succeed(batch) })
	}
	launch(j, fn, Batch[T].validate, deliver)
	return nil
}

// A Batch is the change that a [Stream] job makes to its stream. The items are appended, unless
// [Batch.At] gives them a position. A Batch is plain data that any goroutine may use.
type Batch[T any] struct {
	Items []T

	// Reset removes the stream's existing items before Items are added.
	Reset bool

	// Limit trims the stream after Items are added. A limit of n keeps the first n items, a limit
	// of -n keeps the last n, and a limit of 0 keeps them all.
	Limit int

	index    int // where to insert Items, if hasIndex is true
	hasIndex bool
}

// At returns a copy of the batch whose items are inserted, in order, at the given index. Index 0 is
// the front of the stream. An index of -1, or any beyond the end, appends the items. Any other
// negative index makes the job fail.
func (b Batch[T]) At(index int) Batch[T] {
	b.index = index
	b.hasIndex = index != -1
	return b
}

func (b Batch[T]) validate() error {
	if b.hasIndex && b.index < 0 {
		return invalidAnswerf("a batch at %d; use an index from 0, or -1 to append", b.index)
	}
	return nil
}

// applyTo returns the result of applying the batch to items. It never overwrites an existing
// element, so the slices that Items has already returned stay as they are.
func (b Batch[T]) applyTo(items []T) []T {
	if b.Reset {
		items = nil
	}
	if b.hasIndex && b.index < len(items) {
		items = slices.Concat(items[:b.index], b.Items, items[b.index:])
	} else {
		items = append(items, b.Items...)
	}
	return trim(items, b.Limit)
}

// trim returns the items that Batch.Limit keeps.
func trim[T any](items []T, limit int) []T {
	n := len(items)
	kept := items
	switch {
	case limit > 0 && n > limit:
		kept = slices.Clip(items[:limit]) // A later append must not overwrite the trimmed items.
	case limit < 0 && n+limit > 0:
		kept = items[n+limit:]
	}
	if len(kept) < n/2 {
		// Without a copy, the few items that are kept would hold all the others in memory.
		return slices.Clone(kept)
	}
	return kept
}
