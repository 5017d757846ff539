// Compare measures Baton beside plain Go. It runs each piece of work and its peer alternately, in
// one process, and prints the median of the ratios of their times.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"time"

	"github.com/pkg/profile"

	"github.com/baton/baton/benchmarks/internal/workloads"
)

const (
	exitSuccess = 0
	exitFailure = 1
	exitUsage   = 2
)

func main() { os.Exit(run(os.Args[1:], os.Stdout, os.Stderr)) }

// run runs the command, and returns its exit status.
func run(args []string, stdout, stderr io.Writer) int {
	var opts options
	flags := opts.newFlagSet()
	flags.SetOutput(stderr)
	err := flags.Parse(args)
	if errors.Is(err, flag.ErrHelp) {
		return exitSuccess
	}
	if err != nil {
		return exitUsage // Parse has printed the error.
	}

	fail := func(status int, err error) int {
		_, _ = fmt.Fprintln(stderr, "compare:", err)
		return status
	}
	if err := opts.validate(flags.Args()); err != nil {
		return fail(exitUsage, err)
	}
	rows, err := opts.selectRows()
	if err != nil {
		return fail(exitUsage, err)
	}
	if err := opts.compare(rows, stdout); err != nil {
		return fail(exitFailure, err)
	}
	return exitSuccess
}

// options holds the values of the flags.
type options struct {
	filter     *regexp.Regexp
	rounds     int
	sampleTime time.Duration
	growthSize int
	profile    string
	profileDir string
}

// profileModes maps each value of -profile to its option.
var profileModes = map[string]func(*profile.Profile){
	"cpu":   profile.CPUProfile,
	"mem":   profile.MemProfile,
	"block": profile.BlockProfile,
	"trace": profile.TraceProfile,
}

// newFlagSet sets o to the defaults, and returns the flags that change it.
func (o *options) newFlagSet() *flag.FlagSet {
	flags := flag.NewFlagSet("compare", flag.ContinueOnError)
	o.filter = regexp.MustCompile("")
	flags.Func("run", "measure only the rows whose WORK/OURS matches this `regexp`", func(text string) (err error) {
		o.filter, err = regexp.Compile(text)
		return err
	})
	flags.IntVar(&o.rounds, "rounds", 21, "how many times to measure each side")
	flags.DurationVar(&o.sampleTime, "time", 100*time.Millisecond, "about how long each measurement takes")
	flags.IntVar(&o.growthSize, "growth", 0,
		"instead, compare the cost of an item at this `size`, such as 300000, with that at a tenth of it")
	flags.StringVar(&o.profile, "profile", "", "write a profile of both sides: cpu, mem, block or trace")
	flags.StringVar(&o.profileDir, "dir", ".", "the `directory` for the profile")
	return flags
}

// validate checks the options, and the arguments that were left after the flags.
func (o *options) validate(args []string) error {
	switch {
	case len(args) > 0:
		return fmt.Errorf("%q is not a flag; to pick rows, use -run", args[0])
	case o.rounds < 1 || o.sampleTime <= 0:
		return errors.New("-rounds and -time must be positive")
	case o.growthSize != 0 && o.growthSize < 100:
		return errors.New("-growth must be at least 100")
	case o.profile != "" && profileModes[o.profile] == nil:
		return fmt.Errorf("-profile is %q, not cpu, mem, block or trace", o.profile)
	}
	return nil
}

// selectRows returns the rows to measure, each with only the comparisons that match -run.
func (o *options) selectRows() ([]workloads.Row, error) {
	all := workloads.Rows()
	if o.growthSize != 0 {
		all = workloads.Growth(o.growthSize)
	}
	var selected []workloads.Row
	var names []string
	for _, row := range all {
		names = append(names, row.Name)
		row.Comparisons = slices.DeleteFunc(row.Comparisons, func(c workloads.Comparison) bool {
			return !o.filter.MatchString(row.Name + "/" + c.Ours.Name)
		})
		if len(row.Comparisons) > 0 {
			selected = append(selected, row)
		}
	}
	if len(selected) == 0 {
		return nil, fmt.Errorf("-run %q matches none of %v", o.filter, names)
	}
	return selected, nil
}

// compare measures the rows, and prints each result as soon as it has it.
func (o *options) compare(rows []workloads.Row, out io.Writer) error {
	if o.profile != "" {
		if err := os.MkdirAll(o.profileDir, 0o777); err != nil {
			return err
		}
		profiler := profile.Start(profileModes[o.profile], profile.ProfilePath(o.profileDir), profile.NoShutdownHook)
		defer profiler.Stop()
	}
	if err := printHeader(out, o.rounds); err != nil {
		return err
	}
	for _, row := range rows {
		for _, comparison := range row.Comparisons {
			r, err := measure(comparison, o.rounds, o.sampleTime)
			if err != nil {
				return fmt.Errorf("%s: %w", row.Name, err)
			}
			if err := printResult(out, row.Name, comparison, r); err != nil {
				return err
			}
		}
	}
	return nil
}
