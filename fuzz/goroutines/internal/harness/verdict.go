package harness

import (
	"time"

	"github.com/baton/baton/fuzz/internal/report"
	"github.com/baton/baton/internal/batontest"
)

// A verdict is what has been decided about a subject.
type verdict struct {
	outcome   batontest.Outcome
	treatment treatment

	runs          int
	processPerRun bool
	outOfTime     bool

	reason, position string // why it was not searched

	headline   string
	failure    report.Failure
	failedTest string // the subtest that failed, if that is known
	isNew      bool   // The failure is to be saved.
}

// slowTest is the virtual time above which a test is not worth running in real time.
const slowTest = 5 * time.Second

// passed returns the verdict on a subject whose runs have passed.
func passed(runs int, f facts) verdict {
	v := verdict{outcome: batontest.Passed, treatment: controlled, runs: runs}
	if f.Skipped {
		v.outcome = batontest.Dropped
	}
	// A controlled run ends the goroutines that are left, and a later test may need them.
	if f.LeftSome && f.Duration < slowTest {
		v.treatment = asUsual
	}
	return v
}

func notSearched(reason, position string) verdict {
	if reason == callsSynctest {
		return verdict{outcome: batontest.Dropped, treatment: asUsual} // Its bubbles get verdicts of their own.
	}
	return verdict{outcome: batontest.NotSearched, treatment: asUsual, reason: reason, position: position}
}
