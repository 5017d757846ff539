// Grep is an editor's find-in-files, built on Baton.
//
//	go run ./examples/grep [flags] PATTERN PATH...
//
// It prints path:line:text for each matching line, and skips binary files, as
// grep -rnIE does in a UTF-8 locale. The pattern is a Go regular expression, so
// it has no back-references, and classes such as [[:upper:]] are ASCII only. The
// exit status is 0 after a match, 1 after none, 2 after an error and 130 after Ctrl-C.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"regexp"
	"runtime"
	"syscall"

	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
	"github.com/baton/baton/trace"
)

const (
	exitMatch       = 0
	exitNoMatch     = 1
	exitError       = 2
	exitInterrupted = 130
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second Ctrl-C kills, should a read or write hang
	os.Exit(run(ctx, os.Args[1:], disk{}, safe(os.Stdout), safe(os.Stderr)))
}

func run(ctx context.Context, args []string, files fileSystem, stdout, stderr io.Writer, opts ...sched.LoopOption) (status int) {
	s := &search{files: files, stdout: stdout, stderr: stderr}
	flags := flag.NewFlagSet("grep", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.IntVar(&s.workers, "workers", 2*runtime.GOMAXPROCS(0), "files to read at once")
	flags.IntVar(&s.limit, "max", 0, "stop after this many lines in all (0: no limit)")
	patience := flags.Duration("timeout", 0, "give up after this long (0: no limit)")
	tracePath := flags.String("trace", "", "record what the tasks do in this `file`, for batontrace")
	flags.Usage = func() {
		_, _ = fmt.Fprintln(stderr, "usage: grep [flags] PATTERN PATH...")
		flags.PrintDefaults()
	}
	fail := func(status int, reason any) int {
		_, _ = fmt.Fprintln(stderr, "grep:", reason)
		return status
	}

	switch err := flags.Parse(args); {
	case errors.Is(err, flag.ErrHelp):
		return exitMatch
	case err != nil:
		return exitError
	case flags.NArg() < 2:
		flags.Usage()
		return exitError
	case s.workers < 1 || s.workers > 10_000:
		return fail(exitError, "-workers must be from 1 to 10000")
	case s.limit < 0 || *patience < 0:
		return fail(exitError, "-max and -timeout must not be negative")
	case *patience == 0:
		*patience = sched.Forever
	}
	var err error
	if s.pattern, err = regexp.Compile(flags.Arg(0)); err != nil {
		return fail(exitError, err)
	}
	s.paths = flags.Args()[1:]

	if *tracePath != "" {
		observer, finish, err := record(*tracePath)
		if err != nil {
			return fail(exitError, err)
		}
		opts = append(opts, observer)
		defer func() {
			if err := finish(); err != nil {
				status = fail(exitError, err)
			}
		}()
	}

	err = sched.Run(ctx, func(t *sched.Task) error { return timeout.Do(t, *patience, s.run) }, opts...)
	_, taskFailed := errors.AsType[*sched.ChildError](err)
	switch {
	case taskFailed:
		return fail(exitError, err)
	case errors.Is(err, context.Canceled) && ctx.Err() != nil:
		return fail(exitInterrupted, "interrupted")
	case errors.Is(err, timeout.ErrExpired):
		return fail(exitError, fmt.Sprint("timed out after ", *patience))
	case err != nil && !errors.Is(err, errEnough):
		return fail(exitError, err)
	case s.troubled:
		return exitError
	case s.matched:
		return exitMatch
	}
	return exitNoMatch
}

// record returns an option that traces a loop into a new file, and what to call
// once the loop has closed.
func record(path string) (observer sched.LoopOption, finish func() error, err error) {
	file, err := os.Create(path)
	if err != nil {
		return observer, nil, err
	}
	recorder := trace.NewRecorder(file)
	recorder.SetErrorHandler(func(error) {}) // finish reports it
	return sched.WithObserver(recorder.Observe), func() error { return errors.Join(recorder.Close(), file.Close()) }, nil
}
