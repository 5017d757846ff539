// Package ring provides a first-in, first-out buffer that grows on demand.
package ring

// smallSize is the largest buffer that Trim leaves alone.
const smallSize = 1024

// A Buffer is a queue of values. The zero Buffer is empty and ready to use.
type Buffer[T any] struct {
	items []T // its length is zero or a power of two
	head  int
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

// Pop removes the value at the front. The buffer must not be empty.
func (b *Buffer[T]) Pop() (v T) {
	v, b.items[b.head] = b.items[b.head], v
	b.head = (b.head + 1) & (len(b.items) - 1)
	b.count--
	return v
}

// Trim gives back the memory that a burst has left unused.
func (b *Buffer[T]) Trim() {
	if len(b.items) > smallSize && b.count < len(b.items)/4 {
		b.resize(len(b.items) / 2)
	}
}

func (b *Buffer[T]) resize(size int) {
	items := make([]T, size)
	n := copy(items[:b.count], b.items[b.head:])
	copy(items[n:b.count], b.items)
	b.items, b.head = items, 0
}
