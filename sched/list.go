package sched

// A list is a doubly linked list of nodes that live inside their items, so
// joining and leaving cost no allocation. The zero list is empty.
type list[T any] struct {
	head, tail *node[T]
}

// A node is in at most one list at a time.
type node[T any] struct {
	prev, next *node[T]
	in         *list[T]
	item       T
}

func (l *list[T]) empty() bool { return l.head == nil }

// len walks the list.
func (l *list[T]) len() (n int) {
	for range l.all {
		n++
	}
	return n
}

func (l *list[T]) pushBack(n *node[T]) {
	n.in, n.prev = l, l.tail
	if l.tail == nil {
		l.head = n
	} else {
		l.tail.next = n
	}
	l.tail = n
}

func (l *list[T]) pushFront(n *node[T]) { l.insertAfter(nil, n) }

// insertAfter puts n behind prev, or first if prev is nil.
func (l *list[T]) insertAfter(prev, n *node[T]) {
	n.in, n.prev = l, prev
	if prev == nil {
		n.next, l.head = l.head, n
	} else {
		n.next, prev.next = prev.next, n
	}
	if n.next == nil {
		l.tail = n
	} else {
		n.next.prev = n
	}
}

// all yields the items in order. The loop's body may unlink the current one only.
func (l *list[T]) all(yield func(T) bool) {
	for n := l.head; n != nil; {
		next := n.next
		if !yield(n.item) {
			return
		}
		n = next
	}
}

// unlink takes n out of its list, if it is in one.
func (n *node[T]) unlink() {
	if n.in == nil {
		return
	}
	if n.prev == nil {
		n.in.head = n.next
	} else {
		n.prev.next = n.next
	}
	if n.next == nil {
		n.in.tail = n.prev
	} else {
		n.next.prev = n.prev
	}
	n.prev, n.next, n.in = nil, nil, nil
}
