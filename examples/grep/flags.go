package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"regexp"
	"runtime"
	"time"

	"github.com/baton/baton/sched"
)

// A config holds the command-line arguments.
type config struct {
	pattern   *regexp.Regexp
	paths     []string
	workers   int
	maxLines  int           // 0 for no limit
	timeout   time.Duration // sched.Forever for no limit
	tracePath string        // "" for no trace
}

// errUsage means that the arguments were invalid, and that the usage has already been printed.
var errUsage = errors.New("invalid arguments")

// parseArgs parses and validates the command line. It returns flag.ErrHelp if the user asked for
// help.
func parseArgs(args []string, stderr io.Writer) (config, error) {
	var c config
	flags := flag.NewFlagSet("grep", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.IntVar(&c.workers, "workers", 2*runtime.GOMAXPROCS(0), "files to read at once")
	flags.IntVar(&c.maxLines, "max", 0, "stop after this many lines in all (0: no limit)")
	flags.DurationVar(&c.timeout, "timeout", 0, "give up after this long (0: no limit)")
	flags.StringVar(&c.tracePath, "trace", "", "record what the tasks do in this `file`, for batontrace")
	flags.Usage = func() {
		_, _ = fmt.Fprintln(stderr, "usage: grep [flags] PATTERN PATH...")
		flags.PrintDefaults()
	}

	err := flags.Parse(args)
	switch {
	case errors.Is(err, flag.ErrHelp):
		return config{}, err
	case err != nil:
		return config{}, errUsage
	case flags.NArg() < 2:
		flags.Usage()
		return config{}, errUsage
	case c.workers < 1 || c.workers > 10_000:
		return config{}, errors.New("-workers must be from 1 to 10000")
	case c.maxLines < 0 || c.timeout < 0:
		return config{}, errors.New("-max and -timeout must not be negative")
	}

	c.pattern, err = regexp.Compile(flags.Arg(0))
	if err != nil {
		return config{}, err
	}
	c.paths = flags.Args()[1:]
	if c.timeout == 0 {
		c.timeout = sched.Forever
	}
	return c, nil
}
