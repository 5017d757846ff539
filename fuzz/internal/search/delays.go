package search

// A delayProfile remembers how many delays the latest runs were offered. A run can spread its few
// delays over its whole length only if it knows roughly how many offers are to come.
type delayProfile struct {
	recent [16]int // a ring
	added  int
}

// add records a passing run's [Result.DelayOffers]. A run with no offers says nothing of the others.
func (p *delayProfile) add(offers int) {
	if offers > 0 {
		p.recent[p.added%len(p.recent)] = offers
		p.added++
	}
}

// expectedOffers returns the [Plan.ExpectedDelayOffers] of the given run. It takes the recent counts
// in turn, because a single run in which a task spun would dominate their mean.
func (p *delayProfile) expectedOffers(run int) int {
	if p.added == 0 {
		return 0
	}
	return p.recent[run%min(p.added, len(p.recent))]
}
