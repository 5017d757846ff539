package fuzz

import (
	"slices"

	"github.com/baton/baton/internal/opname"
)

const (
	maxProfiles = 16
	maxVisited  = 64 // objects followed for one task
)

// Operations that name no object may touch anything. They count as touching a
// stand-in, whose number is the same in every run.
var anyMemory, theClock = []int{-1}, []int{-2}

func touched(c *Candidate) []int {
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

// A profile is what one run showed of the objects that several tasks touch.
type profile struct {
	steps, operations int
	objects           []sharedObject
}

// operationAt lines up all the operations on shared objects, and returns the object
// and the user of the one that is spot/2³² of the way along.
func (p *profile) operationAt(spot uint32) (object *sharedObject, user int) {
	left := int(uint64(spot) * uint64(p.operations) >> 32)
	for i := 0; ; i++ {
		for user, count := range p.objects[i].counts {
			if left -= count; left < 0 {
				return &p.objects[i], user
			}
		}
	}
}

// A sharedObject is known by its users. An object has no name, and its number
// depends on the order, but "the second object that this task touches" does not.
type sharedObject struct {
	standIn          int // or 0
	places           map[uint64]int
	counts, ordinals []int // by place
}

// A visit is the objects that one task has touched, in order, and how often.
type visit struct {
	id              uint64
	objects, counts []int
}

func (v *visit) add(c *Candidate) {
	v.id = c.ID
	for _, object := range touched(c) {
		if i := slices.Index(v.objects, object); i >= 0 {
			v.counts[i]++
		} else if len(v.objects) < maxVisited {
			v.objects, v.counts = append(v.objects, object), append(v.counts, 1)
		}
	}
}

// nth returns the task's nth object, if that is among those it is about to touch, or else 0.
func (v *visit) nth(n int, next []int) int {
	ordinal := len(v.objects)
	for _, object := range next {
		if slices.Contains(v.objects, object) {
			continue
		}
		if ordinal == n && object > 0 {
			return object
		}
		ordinal++
	}
	return 0
}

type surveyPicker struct {
	posPicker
	steps    int
	visits   []visit
	profiles *[]*profile
}

func (p *surveyPicker) Pick(candidates []Candidate) int {
	chosen := p.posPicker.Pick(candidates)
	entry(&p.visits, candidates[chosen].Index).add(&candidates[chosen])
	p.steps++
	return chosen
}

func (p *surveyPicker) Done() {
	seen, indexes := &profile{steps: p.steps}, map[int]int{}
	for _, v := range p.visits {
		for ordinal, object := range v.objects {
			if _, ok := indexes[object]; !ok {
				indexes[object] = len(seen.objects)
				seen.objects = append(seen.objects, sharedObject{standIn: min(object, 0), places: map[uint64]int{}})
			}
			o := &seen.objects[indexes[object]]
			o.places[v.id] = len(o.counts)
			o.counts, o.ordinals = append(o.counts, v.counts[ordinal]), append(o.ordinals, ordinal)
		}
	}
	seen.objects = slices.DeleteFunc(seen.objects, func(o sharedObject) bool { return len(o.counts) < 2 })
	for _, o := range seen.objects {
		for _, count := range o.counts {
			seen.operations += count
		}
	}
	if seen.operations > 0 {
		all := append(*p.profiles, seen)
		*p.profiles = all[max(len(all)-maxProfiles, 0):]
	}
}
