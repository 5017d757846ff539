// Grep is an editor's find-in-files, built on Baton. To see how it uses tasks, start at search.go.
//
//	go run ./examples/grep [flags] PATTERN PATH...
//
// Like "grep -rnIE" in a UTF-8 locale, it prints path:line:text for each matching line and skips
// binary files. The pattern is a Go regular expression, so it has no back-references, and classes
// such as [[:upper:]] match only ASCII.
//
// The exit status is 0 if a line matched, 1 if none did, 2 after an error, and 130 after Ctrl-C.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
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
	// Stop catching signals after the first, so that a second Ctrl-C kills a process that is stuck
	// in a read or a write.
	context.AfterFunc(ctx, stop)
	os.Exit(run(ctx, os.Args[1:], osFS{}, escapeIfTerminal(os.Stdout), escapeIfTerminal(os.Stderr)))
}

// run runs the program and returns its exit status.
func run(
	ctx context.Context, args []string, files fileSystem, stdout, stderr io.Writer, opts ...sched.LoopOption,
) (status int) {
	fail := func(err error) int {
		_, _ = fmt.Fprintln(stderr, "grep:", err)
		return exitError
	}

	c, err := parseArgs(args, stderr)
	switch {
	case errors.Is(err, flag.ErrHelp):
		return 0
	case errors.Is(err, errUsage):
		return exitError
	case err != nil:
		return fail(err)
	}

	if c.tracePath != "" {
		observer, finish, err := startTrace(c.tracePath)
		if err != nil {
			return fail(err)
		}
		opts = append(opts, observer)
		defer func() {
			if err := finish(); err != nil {
				status = fail(err)
			}
		}()
	}

	s := &search{config: c, files: files, stdout: stdout, stderr: stderr}
	err = sched.Run(ctx, func(t *sched.Task) error {
		return timeout.Do(t, c.timeout, s.run)
	}, opts...)

	// A task's failure is tested first, because it may be joined with a cancellation or a timeout.
	_, taskFailed := errors.AsType[*sched.ChildError](err)
	switch {
	case taskFailed:
		return fail(err)
	case errors.Is(err, context.Canceled) && ctx.Err() != nil:
		_, _ = fmt.Fprintln(stderr, "grep: interrupted")
		return exitInterrupted
	case errors.Is(err, timeout.ErrExpired):
		return fail(fmt.Errorf("timed out after %v", c.timeout))
	case err != nil && !errors.Is(err, errMaxLines):
		return fail(err)
	case s.hadFileError:
		return exitError
	case s.matched:
		return exitMatch
	}
	return exitNoMatch
}

// startTrace creates a trace file. It returns the option that records a loop in that file, and a
// function to call once the loop has closed.
func startTrace(path string) (observer sched.LoopOption, finish func() error, err error) {
	file, err := os.Create(path)
	if err != nil {
		return observer, nil, err
	}
	recorder := trace.NewRecorder(file)
	recorder.SetErrorHandler(func(error) {}) // Close returns the same error, so finish reports it.
	finish = func() error { return errors.Join(recorder.Close(), file.Close()) }
	return sched.WithObserver(recorder.Observe), finish, nil
}
