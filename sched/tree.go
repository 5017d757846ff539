package sched

// The tree holds exactly the tasks and scopes that have started and not completed. Each is
// in its parent's children, and counts in its parent's busy unless it is a daemon.

// enterTree makes t a child of its parent. op says what kind of child it is.
func (t *Task) enterTree(op string) {
	t.takeTies()
	if t.scope {
		t.born = t.loop.time.now()
	}
	t.parent.adopt(t)
	t.introduce(op)
	if c := t.inheritedCancellation(); c != nil {
		t.cancel(c)
	}
	if t.deadline != nil {
		t.startDeadline()
	}
}

func (t *Task) introduce(op string) {
	t.loop.lastID++
	t.id = t.loop.lastID
	t.observeOp(EventStart, op, nil)
}

func (t *Task) adopt(child *Task) {
	t.children.pushBack(&child.link)
	if !child.daemon {
		t.busy++
	}
}

func (t *Task) disown(child *Task) {
	child.link.unlink()
	if !child.daemon {
		t.busy--
	}
}

// detach moves t under Root.
func (t *Task) detach() {
	former, root := t.parent, &t.loop.root
	switch {
	case former == root:
	case t.phase != completed:
		former.disown(t)
		t.moveUnder(root)
		root.adopt(t)
		t.resetDepth()
		leavePauses(former)
		if c := t.inheritedCancellation(); c != nil {
			t.cancel(c)
		}
		former.reviewChildren()
	case t.receipt.revocable():
		// It failed before Go returned, so Detach could not have come sooner.
		t.unroute()
		t.moveUnder(root)
		t.route()
	}
}

func (t *Task) moveUnder(parent *Task) {
	t.loop.moves.Lock()
	t.parent = parent
	t.loop.moves.Unlock()
	t.observe(EventDetach, nil)
}

func (t *Task) resetDepth() {
	t.depth = t.parent.depth + 1
	for child := range t.children.all {
		child.resetDepth()
	}
}
