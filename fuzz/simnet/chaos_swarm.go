package simnet

import (
	"cmp"
	"math/rand/v2"
	"slices"
)

// A swarmConfig says which kinds of fault one call of Chaos enables, and how often they occur. It
// only shapes the suggestions for draws, so a token records the faults and not the swarmConfig.
//
// Enabling a random subset in each run follows Groce, Zhang, Eide, Chen and Regehr, "Swarm
// Testing". Unlike the paper, this also varies the size of the subset, from about one kind in eight
// to all of them.
type swarmConfig struct {
	// timedKinds holds the enabled timed kinds, as indexes into chaosRun.timedKinds. Each appears
	// as many times as its weight.
	timedKinds []int

	// periodsPerFault is the average number of periods for each timed fault.
	periodsPerFault int

	// overlap allows a timed fault to be planned before the previous one has ended. Without it, the
	// system can make progress between faults.
	overlap bool

	// rates holds each kind's probability for one packet or call, by Faults.index.
	rates [numKinds]float64
}

// swarmRates are the possible values in swarmConfig.rates for a kind that is enabled.
var swarmRates = [...]float64{0.005, 0.02, 0.1}

// newSwarmConfig picks a random configuration that has at least one kind enabled.
func (c *chaosRun) newSwarmConfig(random *rand.Rand) *swarmConfig {
	required := c.schedule.Always | pickWeighted(random, c.schedule.Faults)
	enableOneIn := 1 << random.IntN(4)
	swarm := &swarmConfig{periodsPerFault: 1, overlap: oneIn(random, 3)}
	if swarm.overlap {
		swarm.periodsPerFault = 1 << random.IntN(3)
	}
	for _, kind := range c.schedule.Faults.kinds() {
		enabled := required&kind != 0
		if !enabled {
			enabled = oneIn(random, enableOneIn)
		}
		if !enabled {
			continue
		}
		if i := slices.Index(c.timedKinds, kind); i >= 0 {
			swarm.timedKinds = append(swarm.timedKinds, slices.Repeat([]int{i}, kind.weight())...)
		}
		rate := swarmRates[random.IntN(len(swarmRates))]
		if kind == DiskErrors {
			rate /= 4 // A program can seldom do more about a disk error than restart.
		}
		swarm.rates[kind.index()] = rate
	}
	return swarm
}

// pickWeighted returns one member of a set, with a probability in proportion to its weight.
func pickWeighted(random *rand.Rand, set Faults) Faults {
	var weighted []Faults
	for _, kind := range set.kinds() {
		weighted = append(weighted, slices.Repeat([]Faults{kind}, kind.weight())...)
	}
	return weighted[random.IntN(len(weighted))]
}

// suggestsFault decides at random whether the period that is beginning should have a timed fault.
func (c *chaosRun) suggestsFault(random *rand.Rand) bool {
	if len(c.swarm.timedKinds) == 0 {
		return false
	}
	if !c.swarm.overlap && slices.ContainsFunc(c.faults, (*timedFault).mayBlockProgress) {
		return false
	}
	return oneIn(random, c.swarm.periodsPerFault)
}

// suggestFault returns a random timed fault of an enabled kind.
func (c *chaosRun) suggestFault(random *rand.Rand) faultDigits {
	var digits faultDigits
	for i, radix := range c.radixes() {
		digits[i] = random.IntN(radix)
	}
	digits[digitKind] = c.swarm.timedKinds[random.IntN(len(c.swarm.timedKinds))]
	keepRandomHost := oneIn(random, 3)
	if !keepRandomHost {
		digits[digitFirstHost] = c.busiestHost()
	}
	singleHost := oneIn(random, 2)
	if singleHost {
		digits[digitExtraHosts] = 0
	}
	return digits
}

// busiestHost returns the index in the schedule of the host with the most recent activity. If the
// system has a leader, it is likely to be that host.
func (c *chaosRun) busiestHost() int {
	byActivity := func(a, b *Host) int { return cmp.Compare(a.chaos.activity, b.chaos.activity) }
	busiest := slices.MaxFunc(c.schedule.Hosts, byActivity)
	return slices.Index(c.schedule.Hosts, busiest)
}
