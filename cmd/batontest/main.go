// Batontest runs go test, and searches the orders in which the tests' goroutines can run. The
// tests need no change.
//
//	go get -tool github.com/baton/baton/cmd/batontest
//	go tool batontest [-all] [-leaks] [-runs N] [flags of go test] [packages]
//
// Each call of synctest.Test is searched. These flags may be anywhere before -args:
//
//	-all     search every other test too
//	-leaks   with -all, fail a test that leaves goroutines blocked
//	-runs N  give each search N runs
//
// The output and the exit status are those of go test, whose cache of results is not used. A line
// of progress goes to standard error every ten seconds. A closing summary counts the searches and
// names each test that could not be searched. With -json, it goes to standard error too.
//
// The search happens inside the test binaries. Batontest builds them with go test's -overlay flag,
// which adds hooks to the standard library and one import to each tested package, for that build
// only. It keeps the overlay's files in baton/batontest under [os.UserCacheDir], which may be
// deleted whenever batontest is not running.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"time"

	// The tests import this package only through the overlay, which go mod tidy and go mod vendor
	// do not see. This import makes them keep it.
	_ "github.com/baton/baton/fuzz/goroutines"
	"github.com/baton/baton/internal/sanitize"
)

const usage = `usage: go tool batontest [-all] [-leaks] [-runs N] [flags of go test] [packages]

Batontest runs go test, and searches the orders in which the goroutines of each
synctest.Test call can run.

  -all     search every other test too
  -leaks   with -all, fail a test that leaves goroutines blocked
  -runs N  give each search N runs

For the other flags, see "go help test" and "go help testflag".
`

// These are the exit statuses for batontest's own errors. They agree with those of go test.
const (
	exitSuccess = 0
	exitFailure = 1
	exitUsage   = 2
)

// A command is one run of batontest.
type command struct {
	stdin          io.Reader
	stdout, stderr io.Writer

	progressInterval time.Duration
}

func main() {
	c := command{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr, progressInterval: 10 * time.Second}
	os.Exit(c.run(os.Args[1:]))
}

// run runs the command line args, and returns the exit status.
func (c *command) run(args []string) int {
	line, err := parseCommandLine(args)
	if errors.Is(err, flag.ErrHelp) {
		_, _ = io.WriteString(c.stdout, usage)
		return exitSuccess
	}
	if err != nil {
		c.printMessage(err.Error() + "; run batontest -h for the usage")
		return exitUsage
	}

	status, searches, err := c.test(line)
	if err != nil {
		c.printMessage(err.Error())
		return exitFailure
	}
	buildFailed := status != exitSuccess && len(searches.files) == 0
	if line.runsTests() && !buildFailed {
		output := c.stdout
		if line.isOn("json") {
			output = c.stderr
		}
		_, _ = io.WriteString(output, searches.summary(line.all))
	}
	return status
}

// printMessage prints an error or a notice. It escapes text, which may quote the user's input.
func (c *command) printMessage(text string) {
	_, _ = fmt.Fprintln(c.stderr, "batontest:", sanitize.Block(text))
}
