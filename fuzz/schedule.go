package fuzz

import (
	"encoding/binary"
	"hash/fnv"
	"time"
)

// A step is one choice in a run: what went next, or what number was drawn.
type step struct {
	actor         *actor // who went next, or drew
	progress      uint32 // how far along it was; for a draw, its count of draws
	key           uint64 // identifies a simulated world's draw, whoever makes it
	draw, resumes bool
	object        int
	op            string
	width, choice uint64
	time          time.Duration
	passed        point  // the default that a deviation passed over
	at            string // in a narrated run
}

// A point is a place in one task's life. Unlike a step's number, it keeps its
// meaning when the order around it changes.
type point struct {
	id       uint64
	progress uint32
}

func (s *step) point() point {
	if s.key != 0 {
		return point{id: s.key}
	}
	return point{s.actor.id, s.progress}
}

// A deviation is a step whose choice is not the default, 0.
type deviation struct {
	step   int
	choice uint64
}

func deviationsOf(steps []step) (deviations []deviation) {
	for i := range steps {
		if steps[i].choice != 0 {
			deviations = append(deviations, deviation{i, steps[i].choice})
		}
	}
	return deviations
}

// fingerprint sums up what a token relies on. It leaves out names, lines and times,
// so that a token outlives edits that leave the order alone. Stored tokens depend on it.
func fingerprint(steps []step) uint32 {
	sum := fnv.New32a()
	var text []byte
	for i := range steps {
		s := &steps[i]
		text = append(text[:0], s.op...)
		for _, n := range [...]uint64{s.actor.id, uint64(s.object), s.width, s.choice} {
			text = binary.LittleEndian.AppendUint64(text, n)
		}
		_, _ = sum.Write(text) // a hash never fails
	}
	return sum.Sum32()
}

// A follower makes given deviations, by step number, and otherwise the default choice.
type follower struct {
	deviations     []deviation
	step, followed int
}

func (f *follower) next(width uint64) (choice uint64) {
	if f.followed < len(f.deviations) && f.deviations[f.followed].step == f.step {
		choice = f.deviations[f.followed].choice
		f.followed++
	}
	if f.step++; choice >= width {
		return 0 // the run has gone another way, which its steps will show
	}
	return choice
}

func (f *follower) Pick(candidates []Candidate) int { return int(f.next(uint64(len(candidates)))) }
func (f *follower) Draw(d Draw) uint64              { return f.next(d.N) }
func (f *follower) Done()                           {}
