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

func (l *list[T]) pushBack(n *node[T]) {
	n.in, n.prev = l, l.tail
	if l.tail == nil {
		l.head = n
	} else {
		l.tail.next = n
	}
	l.tail = n
}

func (l *list[T]) pushFront(n *node[T]) {
	n.in, n.next = l, l.head
	if l.head == nil {
		l.tail = n
	} else {
		l.head.prev = n
	}
	l.head = n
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
