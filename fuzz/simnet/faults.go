package simnet

import (
	"fmt"
	"math/bits"
	"strings"
)

// Faults is a set of the kinds of fault that [World.Chaos] can cause.
type Faults uint32

// Each of the first eight lasts a while. The others strike single packets and calls.
const (
	Crashes    Faults = 1 << iota // of one host or of several at once, which then restart
	Pauses                        // see [Host.Pause]
	ClockJumps                    // of up to a minute, either way
	Partitions                    // of one link, or between groups; one-way too
	Holds                         // of the same shapes
	Resets                        // of all a host's streams
	DiskStalls                    // no call on the disk returns
	FullDisks                     // no file can grow

	Loss // see [Link] for these four
	Duplication
	Reordering
	Splitting
	DiskErrors // see [Drive]

	// AllFaults has every kind above. A kind that a later release adds will not be in it.
	AllFaults Faults = 1<<iota - 1
)

const (
	lastingKinds = 8
	kinds        = 13
)

var faultNames = [kinds]string{
	"Crashes", "Pauses", "ClockJumps", "Partitions", "Holds", "Resets", "DiskStalls", "FullDisks",
	"Loss", "Duplication", "Reordering", "Splitting", "DiskErrors",
}

// String returns the names of the set's constants, joined by "|".
func (f Faults) String() string {
	if f == 0 || f&^AllFaults != 0 {
		return fmt.Sprintf("Faults(%#x)", uint32(f))
	}
	if f&(f-1) == 0 {
		return faultNames[f.index()]
	}
	var names []string
	for _, kind := range f.members() {
		names = append(names, kind.String())
	}
	return strings.Join(names, "|")
}

func (f Faults) index() int { return bits.TrailingZeros32(uint32(f)) }

func (f Faults) members() (members []Faults) {
	for ; f != 0; f &= f - 1 {
		members = append(members, f&-f)
	}
	return members
}

// lasting returns the kinds that are scheduled, not drawn for each packet or call.
func (f Faults) lasting() Faults { return f & (1<<lastingKinds - 1) }

// weight is a kind's share of a search. It is larger for those that leave hosts with
// different ideas of what has happened, since their outcome depends most on their timing.
func (f Faults) weight() int {
	if f&(Crashes|Pauses|Partitions|Holds) != 0 {
		return 4
	}
	return 1
}
