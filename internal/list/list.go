// Package list provides an intrusive doubly linked list. Unlike in container/list, the
// caller owns each node, usually as a field of the value, so adding a value never allocates.
package list

// A List is a sequence of nodes. The zero List is empty and ready to use.
type List[T any] struct {
	front, back *Node[T]
}

// A Node is a value's place in a list. It is in at most one list at a time.
type Node[T any] struct {
	prev, next *Node[T]
	list       *List[T]
	Value      T
}

// Empty reports whether l has no nodes.
func (l *List[T]) Empty() bool { return l.front == nil }

// Front returns the first node, or nil.
func (l *List[T]) Front() *Node[T] { return l.front }

// Back returns the last node, or nil.
func (l *List[T]) Back() *Node[T] { return l.back }

// Contains reports whether n is in l. It takes constant time.
func (l *List[T]) Contains(n *Node[T]) bool { return n.list == l }

// PushBack adds n, which must not be in a list, at the end.
func (l *List[T]) PushBack(n *Node[T]) {
	n.list = l
	n.prev = l.back
	if l.back == nil {
		l.front = n
	} else {
		l.back.next = n
	}
	l.back = n
}

// PushFront adds n, which must not be in a list, at the beginning.
func (l *List[T]) PushFront(n *Node[T]) {
	n.list = l
	n.next = l.front
	if l.front == nil {
		l.back = n
	} else {
		l.front.prev = n
	}
	l.front = n
}

// All yields the values in order. The loop's body may remove the current node, but no other.
func (l *List[T]) All(yield func(T) bool) {
	for n := l.front; n != nil; {
		next := n.next
		if !yield(n.Value) {
			return
		}
		n = next
	}
}

// Next returns the node after n, or nil.
func (n *Node[T]) Next() *Node[T] { return n.next }

// InList reports whether n is in any list.
func (n *Node[T]) InList() bool { return n.list != nil }

// Remove takes n out of its list. It does nothing if n is in none.
func (n *Node[T]) Remove() {
	if n.list == nil {
		return
	}
	if n.prev == nil {
		n.list.front = n.next
	} else {
		n.prev.next = n.next
	}
	if n.next == nil {
		n.list.back = n.prev
	} else {
		n.next.prev = n.prev
	}
	n.prev = nil
	n.next = nil
	n.list = nil
}
