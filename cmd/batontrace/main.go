// Batontrace shows the traces that package trace records.
//
//	batontrace summary TRACE                   where the time went, the longest runs, failures
//	batontrace diff TRACE TRACE                the first event at which two traces differ
//	batontrace html [-o FILE] TRACE            a timeline, as one page that needs no network
//	batontrace chrome [-o FILE] [-steps] TRACE the Trace Event Format, for Perfetto
//
// A TRACE of - is standard input. Without -o, the result goes to standard output.
// The exit status is 0, 1 if the traces differ, and 2 after an error.
package main

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/trace"
)

const usage = `usage:
  batontrace summary TRACE                    where the time went, the longest runs, failures
  batontrace diff TRACE TRACE                 the first event at which two traces differ
  batontrace html [-o FILE] TRACE             a timeline, as one page that needs no network
  batontrace chrome [-o FILE] [-steps] TRACE  the Trace Event Format, for Perfetto

  -o FILE  write there, not to standard output
  -steps   put event n at microsecond n, which suits virtual time
A TRACE of - is standard input.
`

// These are the exit statuses.
const (
	exitSuccess = 0
	exitDiffer  = 1
	exitError   = 2
)

var (
	// errDiffer is the result of a diff that found a difference and has already shown it.
	errDiffer = errors.New("the traces differ")

	// errUsage ends the message for a mistake in the command line.
	errUsage = errors.New("run batontrace -h for the usage")
)

func main() { os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }

// run runs the command line args, and returns the exit status.
func run(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	c := command{stdin: stdin, stdout: stdout, stderr: stderr}
	err := c.parseArgs(args)
	if err == nil {
		err = c.execute()
	}
	switch {
	case errors.Is(err, flag.ErrHelp):
		_, _ = io.WriteString(stdout, usage)
	case errors.Is(err, errDiffer):
		return exitDiffer
	case err != nil:
		c.printMessage(err.Error())
		return exitError
	}
	return exitSuccess
}

// A command is one run of batontrace.
type command struct {
	// These come from the command line.
	name       string // summary, diff, html or chrome
	tracePaths []string
	outputPath string // the -o flag
	steps      bool   // the -steps flag

	stdin          io.Reader
	stdout, stderr io.Writer
}

// printMessage prints an error or a warning. It escapes text, which may quote a file or its name.
func (c *command) printMessage(text string) {
	_, _ = fmt.Fprintln(c.stderr, "batontrace:", sanitize.Block(text))
}

// parseArgs fills in c from the command line. It returns flag.ErrHelp if that asks for the usage.
func (c *command) parseArgs(args []string) error {
	if len(args) == 0 {
		return fmt.Errorf("no command: give summary, diff, html or chrome, or %w", errUsage)
	}
	c.name = args[0]

	flags := flag.NewFlagSet("batontrace", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.StringVar(&c.outputPath, "o", "", "")
	wantTraces := 1
	switch c.name {
	case "help", "-h", "-help", "--help":
		return flag.ErrHelp
	case "diff":
		wantTraces = 2
	case "chrome":
		flags.BoolVar(&c.steps, "steps", false, "")
	case "summary", "html":
	default:
		return fmt.Errorf("unknown command %q: %w", c.name, errUsage)
	}

	paths, err := parseInterspersed(flags, args[1:])
	if err != nil {
		return fmt.Errorf("%w: %w", err, errUsage)
	}
	if len(paths) != wantTraces {
		inWords := [...]string{1: "one trace", 2: "two traces"}
		return fmt.Errorf("%s takes %s, not %d: %w", c.name, inWords[wantTraces], len(paths), errUsage)
	}
	c.tracePaths = paths
	return nil
}

// parseInterspersed parses the flags in args, and returns the other arguments. Unlike flags.Parse,
// it also accepts flags that come after those.
func parseInterspersed(flags *flag.FlagSet, args []string) (positional []string, err error) {
	for {
		if err := flags.Parse(args); err != nil {
			return nil, err
		}
		if flags.NArg() == 0 {
			return positional, nil
		}
		positional = append(positional, flags.Arg(0))
		args = flags.Args()[1:]
	}
}

// execute reads the traces and writes the result. It returns errDiffer if a diff found them to
// differ.
func (c *command) execute() error {
	var traces []*trace.Trace
	for _, path := range c.tracePaths {
		tr, err := c.readTrace(path)
		if err != nil {
			return err
		}
		traces = append(traces, tr)
	}
	if c.name == "diff" {
		return c.diff(traces[0], traces[1])
	}

	// The result is built in memory, so that a failure leaves an existing output file as it was.
	var result bytes.Buffer
	if err := c.writeView(&result, traces[0]); err != nil {
		return err
	}
	return c.writeOutput(result.Bytes())
}

func (c *command) diff(a, b *trace.Trace) error {
	report, same := trace.Diff(a, b)
	if err := c.writeOutput([]byte(report)); err != nil {
		return err
	}
	if !same {
		return errDiffer
	}
	return nil
}

// writeView writes the result of a command that takes one trace.
func (c *command) writeView(w io.Writer, tr *trace.Trace) error {
	switch c.name {
	case "html":
		return tr.WriteHTML(w, filepath.Base(c.tracePaths[0]))
	case "chrome":
		axis := trace.TimeAxis
		if c.steps {
			axis = trace.StepAxis
		}
		return tr.WriteChrome(w, axis)
	default:
		return tr.WriteSummary(w)
	}
}

// readTrace reads the trace at path, or on standard input if path is "-", and prints its warnings.
func (c *command) readTrace(path string) (*trace.Trace, error) {
	in := c.stdin
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close() //nolint:errcheck // The file is only read.
		if c.isOutput(file) {
			return nil, fmt.Errorf("-o %s would overwrite the trace: name another file", c.outputPath)
		}
		in = file
	}
	tr, err := trace.Read(in)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for _, warning := range tr.Warnings {
		c.printMessage(path + ": warning: " + warning)
	}
	return tr, nil
}

// isOutput reports whether file is the one that the -o flag names, by any path.
func (c *command) isOutput(file *os.File) bool {
	in, inErr := file.Stat()
	out, outErr := os.Stat(c.outputPath)
	return inErr == nil && outErr == nil && os.SameFile(in, out)
}

// writeOutput writes result to the file that the -o flag names, or else to standard output.
func (c *command) writeOutput(result []byte) error {
	if c.outputPath != "" && c.outputPath != "-" {
		return os.WriteFile(c.outputPath, result, 0o666)
	}
	_, err := c.stdout.Write(result)
	return err
}
