package simnet

import (
	"slices"
	"time"
)

// A faultDigits holds the parameters of a timed fault, as the digits of one mixed-radix number,
// least significant first. That number is the fault's code. Drawing the code in a single choice
// makes the fault one deviation, which shrinking removes as a whole. Stored tokens depend on this
// encoding.
type faultDigits [numDigits]int

// These constants are the indexes of a faultDigits.
const (
	digitKind       = iota // an index into chaosRun.timedKinds
	digitFirstHost         // an index into Schedule.Hosts
	digitExtraHosts        // the number of hosts after the first that are also affected
	digitVariant           // which links to partition or hold, or how far a clock jumps
	digitDelay             // the delay within the period, in steps of Schedule.Every/delaySteps
	digitActions           // the number of the first host's actions to wait for after the delay
	digitDuration          // the duration, in steps of Schedule.Longest/durationSteps, minus one
	numDigits
)

const (
	numVariants   = 6
	delaySteps    = 16
	maxActions    = 8
	durationSteps = 16
)

// radixes returns the number of values that each digit can have.
func (c *chaosRun) radixes() [numDigits]int {
	return [numDigits]int{
		digitKind:       len(c.timedKinds),
		digitFirstHost:  len(c.schedule.Hosts),
		digitExtraHosts: len(c.schedule.Hosts),
		digitVariant:    numVariants,
		digitDelay:      delaySteps,
		digitActions:    maxActions + 1,
		digitDuration:   durationSteps,
	}
}

func (c *chaosRun) numFaultCodes() uint64 {
	n := uint64(1)
	for _, radix := range c.radixes() {
		n *= uint64(radix)
	}
	return n
}

func (c *chaosRun) encodeFault(digits faultDigits) uint64 {
	radixes := c.radixes()
	var code uint64
	for i, radix := range slices.Backward(radixes[:]) {
		code = code*uint64(radix) + uint64(digits[i])
	}
	return code
}

func (c *chaosRun) decodeFault(code uint64) faultDigits {
	var digits faultDigits
	for i, radix := range c.radixes() {
		digits[i] = int(code % uint64(radix))
		code /= uint64(radix)
	}
	return digits
}

// newTimedFault returns the fault that the digits describe.
func (c *chaosRun) newTimedFault(digits faultDigits) *timedFault {
	kind := c.timedKinds[digits[digitKind]]
	numHosts := 1
	if kind&(Crashes|Partitions|Holds) != 0 {
		numHosts += digits[digitExtraHosts]
	}
	first := digits[digitFirstHost]
	rotated := slices.Concat(c.schedule.Hosts[first:], c.schedule.Hosts[:first])
	return &timedFault{
		run:         c,
		kind:        kind,
		hosts:       rotated[:numHosts],
		variant:     digits[digitVariant],
		delay:       c.schedule.Every / delaySteps * time.Duration(digits[digitDelay]),
		actionsLeft: digits[digitActions],
		duration:    c.schedule.Longest / durationSteps * time.Duration(1+digits[digitDuration]),
	}
}
