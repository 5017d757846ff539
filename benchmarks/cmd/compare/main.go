// Compare measures Baton beside plain Go. It runs each piece of work and its peer by
// turns, in one process, and prints the median of the ratios of their times.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"regexp"
	"runtime"
	"slices"
	"time"

	"github.com/pkg/profile"

	"github.com/baton/baton/benchmarks/internal/workloads"
)

func main() { os.Exit(run(os.Args[1:], os.Stdout, os.Stderr)) }

type options struct {
	only    *regexp.Regexp
	rounds  int
	turn    time.Duration
	growth  int
	profile string
	dir     string
}

var profiles = map[string]func(*profile.Profile){
	"cpu": profile.CPUProfile, "mem": profile.MemProfile, "block": profile.BlockProfile, "trace": profile.TraceProfile,
}

func run(args []string, stdout, stderr io.Writer) (status int) {
	o := options{only: regexp.MustCompile("")}
	flags := flag.NewFlagSet("compare", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.Func("run", "measure only the rows whose WORK/OURS matches this `regexp`", func(text string) (err error) {
		o.only, err = regexp.Compile(text)
		return err
	})
	flags.IntVar(&o.rounds, "rounds", 21, "how many turns each side has")
	flags.DurationVar(&o.turn, "time", 100*time.Millisecond, "about how long a turn takes")
	flags.IntVar(&o.growth, "growth", 0, "instead, compare the cost of an item at this `size`, such as 300000, with that at a tenth of it")
	flags.StringVar(&o.profile, "profile", "", "write a profile of both sides: cpu, mem, block or trace")
	flags.StringVar(&o.dir, "dir", ".", "the `folder` for the profile")
	if err := flags.Parse(args); errors.Is(err, flag.ErrHelp) {
		return 0
	} else if err != nil {
		return 2
	}
	rows, err := o.rows(flags.Args())
	if status = 2; err == nil {
		status, err = 1, o.compare(rows, stdout)
	}
	if err != nil {
		_, _ = fmt.Fprintln(stderr, "compare:", err)
		return status
	}
	return 0
}

// rows checks the options, and returns what they select.
func (o options) rows(args []string) (selected []workloads.Row, _ error) {
	switch {
	case len(args) > 0:
		return nil, fmt.Errorf("%q is not a flag; to pick rows, use -run", args[0])
	case o.rounds < 1 || o.turn <= 0:
		return nil, errors.New("-rounds and -time must be positive")
	case o.growth != 0 && o.growth < 100:
		return nil, errors.New("-growth must be at least 100")
	case o.profile != "" && profiles[o.profile] == nil:
		return nil, fmt.Errorf("-profile is %q, not cpu, mem, block or trace", o.profile)
	}
	all := workloads.Rows()
	if o.growth != 0 {
		all = workloads.Growth(o.growth)
	}
	var names []string
	for _, row := range all {
		row.Matches = slices.DeleteFunc(row.Matches, func(m workloads.Match) bool { return !o.only.MatchString(row.Name + "/" + m.Ours.Name) })
		if names = append(names, row.Name); len(row.Matches) > 0 {
			selected = append(selected, row)
		}
	}
	if len(selected) == 0 {
		return nil, fmt.Errorf("-run %q matches none of %v", o.only, names)
	}
	return selected, nil
}

const columns = "%-10s %-15s %9s  %-14s %9s  %5s  %-11s %s\n"

func (o options) compare(rows []workloads.Row, out io.Writer) error {
	if o.profile != "" {
		if err := os.MkdirAll(o.dir, 0o777); err != nil {
			return err
		}
		defer profile.Start(profiles[o.profile], profile.ProfilePath(o.dir), profile.NoShutdownHook).Stop()
	}
	_, err := fmt.Fprintf(out, "%s %s/%s, GOMAXPROCS %d. Medians of %d rounds; the spread is the middle half of the ratios.\n\n"+columns,
		runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.GOMAXPROCS(0), o.rounds,
		"work", "ours", "", "peer", "", "ratio", "spread", "limit")
	for _, row := range rows {
		for _, m := range row.Matches {
			if err != nil {
				return err
			}
			var r result
			if r, err = measure(m, o.rounds, o.turn); err != nil {
				return fmt.Errorf("%s: %w", row.Name, err)
			}
			_, err = fmt.Fprintf(out, columns, row.Name, m.Ours.Name, duration(r.ours), m.Peer.Name, duration(r.peer),
				fmt.Sprintf("%.2f", r.ratio), fmt.Sprintf("%.2f–%.2f", r.low, r.high), verdict(r.ratio, m.Limit))
		}
	}
	return err
}

func verdict(ratio, limit float64) string {
	switch {
	case limit == 0:
		return "none"
	case ratio > limit:
		return fmt.Sprintf("%.2f MISSED", limit)
	}
	return fmt.Sprintf("%.2f", limit)
}

func duration(ns float64) string {
	for _, unit := range []string{"ns", "µs", "ms"} {
		if ns < 999.5 {
			return fmt.Sprintf("%.3g %s", ns, unit)
		}
		ns /= 1000
	}
	return fmt.Sprintf("%.3g s", ns)
}
