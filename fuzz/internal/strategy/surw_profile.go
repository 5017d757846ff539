package strategy

import (
	"slices"

	"github.com/baton/baton/internal/opname"
)

// An operation that names no object counts as touching one of these pseudo-objects. Their numbers
// are negative, and unlike those of real objects are the same in every run.
var (
	anyMemory = []int{-1} // for a task's operation, which may touch anything
	theClock  = []int{-2} // for a timer
)

// objectsOf returns the objects and pseudo-objects that c's next step touches.
func objectsOf(c *Candidate) []int {
	switch {
	case c.Timer:
		return theClock
	case c.Resumes || c.Op == opname.Go:
		return nil
	case len(c.Objects) == 0:
		return anyMemory
	}
	return c.Objects
}

// A profile is what one profiling run showed of the objects that several actors touch.
type profile struct {
	steps      int
	objects    []sharedObject
	operations int // the sum of all the objects' counts; never 0 in a profile that is kept
}

// operationAt lists all the operations on shared objects, and returns the object and the user of
// the one that lies sweep/2³² of the way along the list.
func (p *profile) operationAt(sweep uint32) (object *sharedObject, user int) {
	skip := int(uint64(sweep) * uint64(p.operations) >> 32)
	for i := 0; ; i++ {
		for user, count := range p.objects[i].counts {
			if skip < count {
				return &p.objects[i], user
			}
			skip -= count
		}
	}
}

// A sharedObject describes an object so that it can be recognized in another run. An object has no
// name, and its number depends on the order, but "the second object that this task touches" does
// not. The slices are indexed by user.
type sharedObject struct {
	pseudoObject int            // its number if it is a pseudo-object, and otherwise 0
	users        map[uint64]int // the user for each actor's ID
	counts       []int          // how often the user touched the object
	ordinals     []int          // how many other objects the user had touched before this one
}

// newSharedObject returns the description, with no users yet, of the object with the given number.
func newSharedObject(number int) sharedObject {
	object := sharedObject{users: map[uint64]int{}}
	if number < 0 {
		object.pseudoObject = number
	}
	return object
}

// maxHistory is the most objects that are followed for one actor.
const maxHistory = 64

// A history lists the objects that one actor has touched, in the order that it first did so.
type history struct {
	actorID uint64
	objects []int
	counts  []int // how often it touched each
}

// add records the step that c is about to take.
func (h *history) add(c *Candidate) {
	h.actorID = c.ID
	for _, object := range objectsOf(c) {
		if i := slices.Index(h.objects, object); i >= 0 {
			h.counts[i]++
		} else if len(h.objects) < maxHistory {
			h.objects = append(h.objects, object)
			h.counts = append(h.counts, 1)
		}
	}
}

// nthDistinctObject returns the object in next that would become the actor's nth distinct object,
// counting from 0, if the actor touched them now. It returns 0 if there is none, or if that is a
// pseudo-object.
func (h *history) nthDistinctObject(n int, next []int) int {
	nextOrdinal := len(h.objects)
	for _, object := range next {
		if slices.Contains(h.objects, object) {
			continue
		}
		if nextOrdinal == n && object > 0 {
			return object
		}
		nextOrdinal++
	}
	return 0
}

// A profilingPicker makes a run of POS, and gives its planner a profile of that run.
type profilingPicker struct {
	randomDraws
	pos       posPicker
	steps     int
	histories []history // by Candidate.Index
	reportTo  *surwPlanner
}

func (p *profilingPicker) Pick(candidates []Candidate) int {
	chosen := p.pos.Pick(candidates)
	c := &candidates[chosen]
	slot(&p.histories, c.Index).add(c)
	p.steps++
	return chosen
}

func (p *profilingPicker) Done() {
	result := &profile{steps: p.steps, objects: sharedObjects(p.histories)}
	for _, object := range result.objects {
		for _, count := range object.counts {
			result.operations += count
		}
	}
	if result.operations > 0 {
		p.reportTo.addProfile(result)
	}
}

// sharedObjects returns the objects that appear in at least two of the histories.
func sharedObjects(histories []history) []sharedObject {
	var objects []sharedObject
	indexes := map[int]int{} // the index in objects for each object's number
	for _, h := range histories {
		for ordinal, number := range h.objects {
			if _, ok := indexes[number]; !ok {
				indexes[number] = len(objects)
				objects = append(objects, newSharedObject(number))
			}
			object := &objects[indexes[number]]
			object.users[h.actorID] = len(object.counts)
			object.counts = append(object.counts, h.counts[ordinal])
			object.ordinals = append(object.ordinals, ordinal)
		}
	}
	return slices.DeleteFunc(objects, func(object sharedObject) bool { return len(object.counts) < 2 })
}
