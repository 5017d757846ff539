package sched

// Ties are what a task needs only while it is in the tree. They are reused, since the cost
// of a spawn is mostly that of the bytes which it allocates. A task that has yet to start
// or has completed shares its loop's noTies, which nothing may change.
type ties struct {
	link     node[*Task] // in its parent's children
	children list[*Task]
	waiters  list[waiter]
	busy     int     // children that are not daemons, and callbacks that keep it open
	born     instant // never, until it is a scope or has suspended

	nextSpare *ties
}

func (t *Task) takeTies() {
	if l := t.loop; l.spareTies == nil {
		t.ties = new(ties)
	} else {
		t.ties, l.spareTies, l.tiesInStock = l.spareTies, l.spareTies.nextSpare, l.tiesInStock-1
	}
	t.link.item, t.born, t.nextSpare = t, never, nil
}

// dropTies is for a task that has left the tree, and has no children and no waiters.
func (t *Task) dropTies() {
	if l := t.loop; l.tiesInStock < maxSpare {
		t.link.item, t.nextSpare = nil, l.spareTies
		l.spareTies, l.tiesInStock = t.ties, l.tiesInStock+1
	}
	t.ties = &t.loop.noTies
}
