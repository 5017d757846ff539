package sched

import (
	"cmp"
	"slices"
)

// A watch is one strand awaiting many tasks, at a constant cost for each. Parking
// on them all, once for each completion, would be quadratic.
//
// For as long as it is open, the failures of the watcher's own children are
// reserved: they interrupt nothing, and are delivered by take. Closing it sends
// those that were not taken on their usual way.
type watch struct {
	op       string
	watcher  *Task
	objects  []*Object // one for each task
	nodes    []node[waiter]
	arrived  []int // tasks that have completed and not been taken, in that order
	urgent   []int // failures that were taken out of arrived, to go ahead of it
	searched int   // how many at the front of arrived are known not to be owed failures
	parked   list[waiter]
	onArrive func()
}

func newWatch(op string, watcher *Task, size int) *watch {
	return &watch{op: op, watcher: watcher, objects: make([]*Object, 0, size), nodes: make([]node[waiter], size)}
}

func watchHandles[T any](op string, t *Task, handles []*Handle[T]) *watch {
	t.mustBeRunning(op)
	for _, h := range handles {
		mustHave(h != nil, op, "handle")
		t.mustShareLoop(op, &h.task)
	}
	w := newWatch(op, t, len(handles))
	for _, h := range handles {
		w.add(&h.task)
	}
	slices.SortStableFunc(w.arrived, func(a, b int) int { return cmp.Compare(w.task(a).rank, w.task(b).rank) })
	return w
}

func (w *watch) task(i int) *Task { return w.objects[i].holder }

func (w *watch) add(t *Task) {
	i := len(w.objects)
	w.objects = append(w.objects, &t.object)
	if t.phase == completed {
		w.arrive(i)
		return
	}
	w.nodes[i].item = waiter{arm: i, watch: w}
	t.waiters.pushBack(&w.nodes[i])
}

func (w *watch) arrive(i int) {
	w.nodes[i].unlink()
	w.arrived = append(w.arrived, i)
	if t, s := w.task(i), w.watcher.strand; !w.parked.empty() {
		s.grantResultOf(t)
	} else if t.reservableBy(s) {
		t.reserve()
	}
	if w.onArrive != nil {
		w.onArrive()
	}
}

func (s *strand) grantResultOf(t *Task) {
	defer s.settle(0) // It is deferred so that an observer's Goexit cannot skip it.
	t.awaitedBy(s)
}

func (w *watch) owedFailure(i int) bool { return w.task(i).owesFailureTo(w.watcher.strand) }

// next is a checkpoint that waits for a task to complete, and takes it.
func (w *watch) next() (int, error) {
	t := w.watcher
	t.mustBeRunning(w.op)
	t.mayGiveWay(w.op)
	if !t.interrupted() && (w.hasArrivals() || w.wait(interruptible)) {
		return w.take(), nil
	}
	if w.hasArrivals() && !w.owedFailure(w.first()) {
		w.failuresFirst()
	}
	if w.hasArrivals() && w.owedFailure(w.first()) {
		return w.take(), nil
	}
	return 0, t.takeInterruption()
}

func (w *watch) hasArrivals() bool { return len(w.urgent)+len(w.arrived) > 0 }

func (w *watch) first() int {
	if len(w.urgent) > 0 {
		return w.urgent[0]
	}
	return w.arrived[0]
}

// failuresFirst moves up the awaited failures, which outrank an interruption. It looks at each
// arrival only once, since it may be called again for every one that comes later.
func (w *watch) failuresFirst() {
	if len(w.urgent) > 0 { // The first of these has been delivered in some other way.
		w.arrived = append(w.urgent, w.arrived...)
		w.urgent, w.searched = nil, 0
	}
	others := w.arrived[:w.searched]
	for _, i := range w.arrived[w.searched:] {
		if w.owedFailure(i) {
			w.urgent = append(w.urgent, i)
		} else {
			others = append(others, i)
		}
	}
	w.arrived, w.searched = others, len(others)
}

// wait parks until a task arrives, and reports false if it was interrupted.
func (w *watch) wait(kind waitKind) bool {
	s := w.watcher.strand
	s.op, s.objects = w.op, w.objects
	s.link([]Arm{{list: &w.parked}})
	s.beginWait(Forever, kind)
	s.suspend()
	s.begin(w.op, nil)
	return s.verdict != interrupted
}

// take removes the first arrival, whose result the caller must pass on.
func (w *watch) take() int {
	i := w.first()
	if len(w.urgent) > 0 {
		w.urgent = w.urgent[1:]
	} else {
		w.arrived = w.arrived[1:]
		w.searched = max(w.searched-1, 0)
	}
	w.task(i).awaitedBy(w.watcher.strand)
	return i
}

func (w *watch) close() {
	for i := range w.nodes {
		w.nodes[i].unlink()
	}
	for _, i := range append(w.urgent, w.arrived...) {
		if t := w.task(i); t.reservableBy(w.watcher.strand) {
			t.unreserve()
		}
	}
}
