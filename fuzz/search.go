package fuzz

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"time"

	"github.com/baton/baton/internal/sanitize"
)

// A Report is the outcome of a search. Any goroutine may read it.
type Report struct {
	Runs      int  // made by this shard, through the one that failed; repeats and shrinking aside
	Exhausted bool // the strategy had no run left to try in this shard, and none failed
	Failure   *Failure

	// Unsteered counts the runs that came so near [MaxSteps] that their last steps were not searched.
	Unsteered int

	// Unmet, if there was no failure, names the [Sim.Sometimes] conditions that no run met.
	Unmet error
}

// Search runs fn in one order after another, in virtual time, until one fails or the
// options' limits are reached. It shrinks the failure. Unlike [Explore] it reads no
// variable and no file, and writes only progress: a line on standard error every 10
// seconds. A senseless option gives a Failure with [ErrInvalid]. Nothing cancels it:
// bound it with [Runs] or [For].
func Search(fn Scenario, opts ...Option) Report {
	c := newConfig(opts)
	if err := c.check(fn); err != nil {
		return Report{Failure: &Failure{Err: err}}
	}
	rn := &runner{config: c, scenario: fn}
	defer rn.close()
	return rn.search()
}

// maxBatch bounds the runs that are planned before any of them is heard of.
const maxBatch = 512

var (
	progressEvery           = 10 * time.Second
	progressTo    io.Writer = os.Stderr
)

func (rn *runner) search() (report Report) {
	began, plan := time.Now(), rn.strategy.Start(rn.shard, rn.shards)
	met, partial, lastShown := map[string]bool{}, false, began
	rn.onTick = func(made int) {
		if time.Since(lastShown) >= progressEvery {
			lastShown = time.Now()
			rn.showProgress(report.Runs+made, time.Since(began))
		}
	}
	for {
		left, deadline := rn.allowance(report.Runs, began)
		// Batches begin small, so that a strategy learns early. With no run left, it is
		// still asked for one, in case it has just finished.
		plans := rn.plans(plan, report.Runs, min(max(left, 1), report.Runs/4+1, maxBatch))
		if len(plans) == 0 || left == 0 {
			report.Exhausted = len(plans) == 0 && !partial
			break
		}
		results := rn.all(plans, deadline)
		for i, res := range results {
			if report.Runs++; res.verdict != nil {
				rn.onTick = nil
				report.Failure = rn.conclude(res, report.Runs)
				return report
			}
			plans[i].picker.Done()
			partial = partial || res.wide || res.unsteered
			if res.unsteered {
				report.Unsteered++
			}
			for name, yes := range res.sometimes {
				met[name] = met[name] || yes
			}
		}
		partial = partial || len(results) < len(plans)
		if rn.onTick(0); rn.ballast == nil && time.Since(began) > ballastAfter {
			rn.ballast = holdBallast()
		}
	}
	if maps.DeleteFunc(met, func(_ string, yes bool) bool { return yes }); len(met) > 0 {
		report.Unmet = fmt.Errorf("fuzz: in %s, none met the Sometimes conditions %q", counted(report.Runs, "run"), slices.Sorted(maps.Keys(met)))
	}
	return report
}

// allowance returns how many more runs may be made, and until when. A search goes
// on until it has met the options' limit and the environment's minimums.
func (c *config) allowance(made int, began time.Time) (runs int, deadline time.Time) {
	share := func(total int) int { return total/c.shards + min(max(total%c.shards-c.shard, 0), 1) }
	limit := share(cmp.Or(c.runs, defaultRuns))
	if c.runs == 0 && c.duration > 0 {
		limit = math.MaxInt
	}
	switch elapsed := time.Since(began); {
	case made < share(c.leastRuns):
		return share(c.leastRuns) - made, time.Time{}
	case elapsed < c.leastTime:
		return maxBatch, began.Add(c.leastTime)
	case c.duration == 0:
		return max(limit-made, 0), time.Time{}
	case elapsed < c.duration || made == 0:
		return max(limit-made, 0), began.Add(c.duration)
	}
	return 0, time.Time{}
}

// randomFor gives each run of each shard a stream of its own.
func (c *config) randomFor(run int) *rand.Rand {
	number := uint64(run)*uint64(c.shards) + uint64(c.shard)
	s := new(struct {
		source rand.PCG
		random rand.Rand
		_      [32]byte // or two workers would fight over one cache line
	})
	s.source.Seed(mix(c.seed, number), mix(number, c.seed))
	s.random = *rand.New(&s.source)
	return &s.random
}

func (c *config) plans(next func(*rand.Rand) Picker, made, size int) []plan {
	plans := make([]plan, 0, size)
	for run := made; run < made+size; run++ {
		random := c.randomFor(run)
		picker := next(random)
		if picker == nil {
			break
		}
		plans = append(plans, plan{picker: picker, random: random, audit: audits(run)})
	}
	return plans
}

func (c *config) showProgress(runs int, elapsed time.Duration) {
	name := ""
	if c.name != "" {
		name = sanitize.Text(c.name) + ": "
	}
	_, _ = fmt.Fprintf(progressTo, "fuzz: %s%s in %v (%.0f a second), seed %d, no failure so far\n",
		name, counted(runs, "run"), elapsed.Round(time.Second), float64(runs)/elapsed.Seconds(), c.seed)
}
