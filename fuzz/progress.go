package fuzz

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/baton/baton/fuzz/internal/plural"
	"github.com/baton/baton/internal/sanitize"
)

// These are variables so that tests can change them.
var (
	progressInterval           = 10 * time.Second
	progressOutput   io.Writer = os.Stderr
)

// A progressPrinter prints the progress of one search, at most once in each progressInterval.
type progressPrinter struct {
	test      string // empty outside a test
	seed      uint64
	lastShown time.Duration // measured from the start of the search
}

func (p *progressPrinter) update(runs int, elapsed time.Duration) {
	if elapsed-p.lastShown < progressInterval {
		return
	}
	p.lastShown = elapsed
	prefix := "fuzz: "
	if p.test != "" {
		prefix += sanitize.Text(p.test) + ": "
	}
	_, _ = fmt.Fprintf(progressOutput, "%s%s in %v (%.0f a second), seed %d, no failure so far\n",
		prefix, plural.Count(runs, "run"), elapsed.Round(time.Second), float64(runs)/elapsed.Seconds(), p.seed)
}
