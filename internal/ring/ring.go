// Package ring provides a first-in, first-out buffer that grows on demand.
package ring

// minTrimmedSize is the capacity below which Trim does not shrink a buffer.
const minTrimmedSize = 1024

// A Buffer is a queue of values. The zero Buffer is empty and ready to use.
type Buffer[T any] struct {
	// The length of items is zero or a power of two, so a mask can wrap an index around.
	items []T
	head  int // the index of the front value
	count int
}

// Len returns the number of values held.
func (b *Buffer[T]) Len() int { return b.count }

// Push adds v at the back.
func (b *Buffer[T]) Push(v T) {
	if b.count == len(b.items) {
		b.resize(max(1, 2*b.count))
	}
	b.items[(b.head+b.count)&(len(b.items)-1)] = v
	b.count++
}

// Pop removes and returns the value at the front. The buffer must not be empty.
func (b *Buffer[T]) Pop() (v T) {
	v, b.items[b.head] = b.items[b.head], v // The swap clears the slot, so it keeps nothing alive.
	b.head = (b.head + 1) & (len(b.items) - 1)
	b.count--
	return v
}

// Trim halves a large buffer that is less than a quarter full, to release memory after a burst.
func (b *Buffer[T]) Trim() {
	if len(b.items) > minTrimmedSize && b.count < len(b.items)/4 {
		b.resize(len(b.items) / 2)
	}
}

// resize moves the values, in order, to the start of a new slice of the given size.
func (b *Buffer[T]) resize(size int) {
	items := make([]T, size)
	n := copy(items[:b.count], b.items[b.head:])
	copy(items[n:b.count], b.items)
	b.items = items
	b.head = 0
}
