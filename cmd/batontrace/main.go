// Batontrace shows the traces that package trace records.
//
//	batontrace summary TRACE                   where the time went, the longest runs, failures
//	batontrace diff TRACE TRACE                the first event at which two traces part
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
  batontrace diff TRACE TRACE                 the first event at which two traces part
  batontrace html [-o FILE] TRACE             a timeline, as one page that needs no network
  batontrace chrome [-o FILE] [-steps] TRACE  the Trace Event Format, for Perfetto

  -o FILE  write there, not to standard output
  -steps   put event n at microsecond n, which suits virtual time
A TRACE of - is standard input.
`

var (
	errDiffer = errors.New("the traces differ")
	errUsage  = errors.New("run batontrace -h for the usage")
)

func main() { os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }

func run(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	c := command{stdin: stdin, stdout: stdout, stderr: stderr}
	err := c.parse(args)
	if err == nil {
		err = c.execute()
	}
	switch {
	case errors.Is(err, flag.ErrHelp):
		_, _ = io.WriteString(stdout, usage)
	case errors.Is(err, errDiffer):
		return 1
	case err != nil:
		c.say(err.Error())
		return 2
	}
	return 0
}

type command struct {
	name, output   string
	steps          bool
	paths          []string
	stdin          io.Reader
	stdout, stderr io.Writer
}

func (c *command) say(text string) {
	_, _ = fmt.Fprintln(c.stderr, "batontrace:", sanitize.Block(text))
}

func (c *command) parse(args []string) error {
	if len(args) == 0 {
		return fmt.Errorf("no command: give summary, diff, html or chrome, or %w", errUsage)
	}
	flags, want := flag.NewFlagSet("batontrace", flag.ContinueOnError), 1
	flags.SetOutput(io.Discard)
	flags.StringVar(&c.output, "o", "", "")
	switch c.name = args[0]; c.name {
	case "help", "-h", "-help", "--help":
		return flag.ErrHelp
	case "diff":
		want = 2
	case "chrome":
		flags.BoolVar(&c.steps, "steps", false, "")
	case "summary", "html":
	default:
		return fmt.Errorf("unknown command %q: %w", c.name, errUsage)
	}
	// Flags may come after the traces too.
	for rest := args[1:]; len(rest) > 0; {
		if err := flags.Parse(rest); err != nil {
			return fmt.Errorf("%w: %w", err, errUsage)
		}
		if rest = flags.Args(); len(rest) > 0 {
			c.paths, rest = append(c.paths, rest[0]), rest[1:]
		}
	}
	if len(c.paths) != want {
		return fmt.Errorf("%s takes %s, not %d: %w", c.name, [...]string{1: "one trace", 2: "two traces"}[want], len(c.paths), errUsage)
	}
	return nil
}

func (c *command) execute() (err error) {
	traces := make([]*trace.Trace, len(c.paths))
	for i, path := range c.paths {
		if traces[i], err = c.read(path); err != nil {
			return err
		}
	}
	// In memory first, so that a failure leaves an earlier result as it was.
	var result bytes.Buffer
	same := true
	switch tr := traces[0]; c.name {
	case "summary":
		err = tr.WriteSummary(&result)
	case "html":
		err = tr.WriteHTML(&result, filepath.Base(c.paths[0]))
	case "chrome":
		axis := trace.TimeAxis
		if c.steps {
			axis = trace.StepAxis
		}
		err = tr.WriteChrome(&result, axis)
	case "diff":
		var report string
		report, same = trace.Diff(tr, traces[1])
		result.WriteString(report)
	}
	if err == nil {
		err = c.write(result.Bytes())
	}
	if err == nil && !same {
		return errDiffer
	}
	return err
}

func (c *command) read(path string) (*trace.Trace, error) {
	in := c.stdin
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close() //nolint:errcheck // it is only read
		if c.isOutput(file) {
			return nil, fmt.Errorf("-o %s would overwrite the trace: name another file", c.output)
		}
		in = file
	}
	tr, err := trace.Read(in)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for _, warning := range tr.Warnings {
		c.say(path + ": warning: " + warning)
	}
	return tr, nil
}

func (c *command) isOutput(file *os.File) bool {
	in, inErr := file.Stat()
	out, outErr := os.Stat(c.output)
	return inErr == nil && outErr == nil && os.SameFile(in, out)
}

func (c *command) write(result []byte) error {
	if c.output != "" && c.output != "-" {
		return os.WriteFile(c.output, result, 0o666)
	}
	_, err := c.stdout.Write(result)
	return err
}
