package sched

// An Object is the identity of something that tasks share, such as a queue or a lock.
// Observers and choosers compare Objects by address to see which operations can affect
// each other. The zero Object is ready to use, and must not be copied. It belongs to the
// loop.
type Object struct {
	_      noCopy
	holder *Task // a task's own object is held by that task
}

// SetHolder records which task holds the object, for deadlock reports; nil is none.
// A scope stands for the task that it runs in.
func (o *Object) SetHolder(t *Task) {
	if t != nil && t.strand != nil {
		t = t.strand.base
	}
	o.holder = t
}

// Holder returns the task last given to [Object.SetHolder], or nil. o may be nil.
func (o *Object) Holder() *Task {
	if o == nil || o.Task() != nil {
		return nil
	}
	return o.holder
}

// Task returns the task whose [Handle.Object] o is, or nil. o may be nil.
func (o *Object) Task() *Task {
	if o != nil && o.holder != nil && o == &o.holder.object {
		return o.holder
	}
	return nil
}

// Object returns the object that names the task in a [Task.Checkpoint].
func (h *Handle[T]) Object() *Object { return &h.task.object }

// noCopy makes go vet report copies.
type noCopy struct{}

func (*noCopy) Lock()   {}
func (*noCopy) Unlock() {}
