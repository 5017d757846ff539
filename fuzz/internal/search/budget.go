package search

import (
	"math"
	"time"
)

// NoRunLimit is the MaxRuns of a search that is limited only by time.
const NoRunLimit = math.MaxInt

// A Budget says how long a search goes on. The search stops at the first maximum that it reaches,
// but not until it has reached both minimums.
type Budget struct {
	MaxRuns  int
	MaxSteps int64         // 0 for no limit; it is checked between batches
	MaxTime  time.Duration // 0 for no limit; however short, it allows one run
	MinRuns  int
	MinTime  time.Duration
}

// remaining returns how many more runs a search may make before it asks again, and by when it must
// start them. The deadline is zero if there is none.
func (b Budget) remaining(made int, steps int64, began time.Time) (runs int, deadline time.Time) {
	elapsed := time.Since(began)
	untilMax := max(b.MaxRuns-made, 0)
	switch {
	case made < b.MinRuns:
		return b.MinRuns - made, time.Time{}
	case elapsed < b.MinTime:
		return maxBatch, began.Add(b.MinTime)
	case b.MaxSteps > 0 && steps >= b.MaxSteps:
		return 0, time.Time{}
	case b.MaxTime == 0:
		return untilMax, time.Time{}
	case elapsed < b.MaxTime || made == 0:
		return untilMax, began.Add(b.MaxTime)
	}
	return 0, time.Time{}
}
