package simnet

import (
	"fmt"
	"math/bits"
	"strings"
)

// Faults is a set of the kinds of fault that [World.Chaos] can inject.
type Faults uint32

// The first eight kinds are timed faults, which Chaos starts and later ends. Each of the other five
// affects a single packet or call.
const (
	Crashes    Faults = 1 << iota // One host or several crash at once, and later restart.
	Pauses                        // A host is paused, as by [Host.Pause].
	ClockJumps                    // A host's wall clock jumps by up to a minute, either way.
	Partitions                    // One link or those between two groups are cut, one way or both.
	Holds                         // Links, chosen as for Partitions, are held, as by [Links.Hold].
	Resets                        // All the streams of a host are reset.
	DiskStalls                    // No call on a host's disk returns.
	FullDisks                     // No file on a host's disk can grow.

	Loss        // See [Link.Loss].
	Duplication // See [Link.Duplication].
	Reordering  // See [Link.Reordering].
	Splitting   // See [Link.Splitting].
	DiskErrors  // See [Drive.Errors].

	// AllFaults contains every kind above. A kind that a later release adds will not be in it.
	AllFaults Faults = 1<<iota - 1
)

const (
	numKinds      = 13
	numTimedKinds = 8

	allTimedFaults Faults = 1<<numTimedKinds - 1
)

// faultNames is indexed by Faults.index. The names are also the operations of draws, so stored
// tokens depend on them.
var faultNames = [numKinds]string{
	"Crashes", "Pauses", "ClockJumps", "Partitions", "Holds", "Resets", "DiskStalls", "FullDisks",
	"Loss", "Duplication", "Reordering", "Splitting", "DiskErrors",
}

// String returns the names of the set's constants, joined by "|".
func (f Faults) String() string {
	if f == 0 || f&^AllFaults != 0 {
		return fmt.Sprintf("Faults(%#x)", uint32(f))
	}
	if bits.OnesCount32(uint32(f)) == 1 {
		return faultNames[f.index()]
	}
	var names []string
	for _, kind := range f.kinds() {
		names = append(names, kind.String())
	}
	return strings.Join(names, "|")
}

// index returns the position of a single kind among the constants.
func (f Faults) index() int { return bits.TrailingZeros32(uint32(f)) }

// kinds returns the members of the set, in the order of the constants.
func (f Faults) kinds() []Faults {
	var kinds []Faults
	for f != 0 {
		first := Faults(1) << f.index()
		kinds = append(kinds, first)
		f &^= first
	}
	return kinds
}

// weight returns how often a search picks a single kind, relative to the others. It is larger for
// the kinds that make hosts disagree about what has happened, because their outcome depends most on
// their timing.
func (f Faults) weight() int {
	if f&(Crashes|Pauses|Partitions|Holds) != 0 {
		return 4
	}
	return 1
}
