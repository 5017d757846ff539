package strategy

import (
	"math/rand/v2"
	"slices"

	"github.com/baton/baton/fuzz/internal/schedule"
)

const (
	// MaxEnumerated is the widest draw of which [Exhaustive] tries every value.
	MaxEnumerated = 64

	// maxForks bounds memory. With more forks than this waiting, the search goes depth first.
	maxForks = 1 << 20
)

// Bounds says which runs [Exhaustive] tries.
type Bounds struct {
	MaxDeviations int

	// Only, if it is not nil, holds the IDs of the only actors that may be picked out of turn.
	// Every draw is then left at its default.
	Only map[uint64]bool
}

// Exhaustive returns a planner that tries each run within the bounds once, those with fewer
// deviations first. Its NextPicker method does not use the generator, which may be nil.
func Exhaustive(bounds Bounds, shard Shard) Planner { return &runTree{bounds: bounds, shard: shard} }

// A runTree enumerates runs as the nodes of a tree, whose root is the default order. A child has
// its parent's deviations and one more, at a later step, so no run is in the tree twice. A node's
// children are discovered by making its run.
type runTree struct {
	bounds Bounds
	shard  Shard

	rootPlanned  bool
	rootChildren int // seen so far; the shards take these subtrees in turn

	frontier []*runNode // runs that have passed and still have children to plan
	forks    int        // the total over the frontier
}

// A runNode is the picker for one run of a runTree.
type runNode struct {
	tree   *runTree
	replay replayPicker
	forks  []fork // the children that are still to be planned
}

// A fork is a range of choices at one step. Each choice from first to last gives one child.
type fork struct {
	step        int
	first, last uint64
}

func (t *runTree) NextPicker(*rand.Rand) Picker {
	if !t.rootPlanned {
		t.rootPlanned = true
		return &runNode{tree: t}
	}
	for len(t.frontier) > 0 {
		inherited, added := t.takeChild()
		if len(inherited) == 0 {
			owner := t.rootChildren % t.shard.Count
			t.rootChildren++
			if owner != t.shard.Index {
				continue
			}
		}
		deviations := append(slices.Clip(inherited), added)
		return &runNode{tree: t, replay: replayPicker{deviations: deviations}}
	}
	return nil
}

// takeChild removes the next child from the frontier, which must not be empty. It returns the
// parent's deviations, and the one that the child adds.
func (t *runTree) takeChild() (inherited []schedule.Deviation, added schedule.Deviation) {
	index := 0
	if t.forks > maxForks {
		index = len(t.frontier) - 1
	}
	parent := t.frontier[index]

	next := &parent.forks[0]
	added = schedule.Deviation{Step: next.step, Choice: next.first}
	next.first++
	if next.first > next.last {
		parent.forks = parent.forks[1:]
		t.forks--
	}

	if len(parent.forks) == 0 {
		t.frontier[index] = nil // Let the node be collected.
		if index == 0 {
			t.frontier = t.frontier[1:]
		} else {
			t.frontier = t.frontier[:index]
		}
	}
	return parent.replay.deviations, added
}

// addFork notes that the present step has the other choices from first to last. It ignores a step
// that comes before the node's last deviation, and any step if no further deviation is allowed.
func (n *runNode) addFork(first, last uint64) {
	deviations := len(n.replay.deviations)
	if first <= last && n.replay.made == deviations && deviations < n.tree.bounds.MaxDeviations {
		n.forks = append(n.forks, fork{step: n.replay.step, first: first, last: last})
	}
}

func (n *runNode) Pick(candidates []Candidate) int {
	width := uint64(len(candidates))
	if only := n.tree.bounds.Only; only == nil {
		n.addFork(1, width-1)
	} else {
		for i := uint64(1); i < width; i++ {
			if only[candidates[i].ID] {
				n.addFork(i, i)
			}
		}
	}
	return int(n.replay.next(width))
}

func (n *runNode) Draw(d Draw) uint64 {
	switch {
	case n.tree.bounds.Only != nil:
		// The draw keeps its default.
	case d.N <= MaxEnumerated:
		n.addFork(1, d.N-1)
	default:
		for _, value := range [...]uint64{1, d.N / 2, d.N - 1} {
			n.addFork(value, value)
		}
	}
	return n.replay.next(d.N)
}

func (n *runNode) Done() {
	if len(n.forks) > 0 {
		n.tree.frontier = append(n.tree.frontier, n)
		n.tree.forks += len(n.forks)
	}
}
