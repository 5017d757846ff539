package sched

// The tree holds exactly the tasks and scopes that have started and not completed. Each is
// in its parent's children, and counts in its parent's busy unless it is a daemon.

// enterTree makes t a child of its parent. op says what kind of child it is. If a hook's
// Goexit cuts it short, calling it again does the rest.
func (t *Task) enterTree(op string) {
	if t.id == 0 {
		t.takeTies()
		if t.scope {
			t.born = t.loop.time.now()
		}
		t.parent.adopt(t)
		t.inheritDeadlines()
		t.introduce(op)
	}
	if c := t.inheritedCancellation(); c != nil {
		t.cancel(c)
	}
	if t.deadlines.Load() != nil {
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
		for moved := range t.subtree {
			moved.depth = moved.parent.depth + 1
			moved.reviseDeadlines()
		}
		t.observe(EventDetach, nil)
		for moved := range t.subtree {
			if c := moved.lostExpiry(); c != nil {
				t.cancel(c) // That deadline applied to all of the subtree, so t was detached too late.
			}
		}
		t.leavePauses()
		if c := t.inheritedCancellation(); c != nil {
			t.cancel(c)
		}
		former.reviewChildren()
	case t.receipt.revocable():
		// It failed before Go returned, so Detach could not have come sooner.
		t.unroute()
		t.moveUnder(root)
		defer t.route() // It is deferred so that an observer's Goexit cannot skip it.
		t.observe(EventDetach, nil)
	}
}

func (t *Task) moveUnder(parent *Task) {
	t.loop.moves.Lock()
	t.parent = parent
	t.loop.moves.Unlock()
}

// subtree yields t and its live descendants, each parent before its children.
func (t *Task) subtree(yield func(*Task) bool) { t.visit(yield) }

func (t *Task) visit(yield func(*Task) bool) (more bool) {
	if !yield(t) {
		return false
	}
	for child := range t.children.all {
		if !child.visit(yield) {
			return false
		}
	}
	return true
}
