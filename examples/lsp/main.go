// Lsp is a language server for Go, built on Baton. It reports syntax errors as
// you type, and finds symbols in the workspace.
//
//	go run -C examples/lsp . [-debounce 200ms] [--clientProcessId 123]
//
// It speaks the Language Server Protocol on its standard input and output. The
// exit status is 0 if the client asked for a shutdown first, 1 if it did not or
// the connection broke, and 2 after bad flags. Given the editor's process ID, it also
// exits when that process has ended.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"time"

	"github.com/baton/baton/sched"
)

func main() {
	signal.Ignore(syscall.SIGPIPE) // so that a write to a closed stdout fails, and does not kill
	os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

func run(args []string, stdin io.ReadCloser, stdout, stderr io.Writer, opts ...sched.LoopOption) (status int) {
	c := config{disk: os.DirFS("/"), workers: runtime.GOMAXPROCS(0)}
	flags := flag.NewFlagSet("lsp", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.DurationVar(&c.debounce, "debounce", 200*time.Millisecond, "how long after the last edit a document is checked")
	flags.Bool("stdio", true, "ignored: some clients pass it, and there is no other transport")
	clientPID := flags.Int("clientProcessId", 0, "exit when the process with this `ID` has ended")
	// The protocol recommends these flags too, so they get a better answer than "not defined".
	refuseTransport := func(string) error { return errors.New("the only transport is --stdio") }
	flags.Func("pipe", "not supported", refuseTransport)
	flags.Func("port", "not supported", refuseTransport)
	flags.BoolFunc("socket", "not supported", refuseTransport)
	flags.BoolFunc("node-ipc", "not supported", refuseTransport)
	fail := func(status int, reason string) int {
		_, _ = fmt.Fprintln(stderr, "lsp:", reason)
		return status
	}

	switch err := flags.Parse(args); {
	case errors.Is(err, flag.ErrHelp):
		return 0
	case err != nil:
		return 2
	case flags.NArg() > 0:
		return fail(2, "unexpected argument "+flags.Arg(0))
	case c.debounce < 0:
		return fail(2, "-debounce must not be negative")
	case *clientPID < 0 || *clientPID > math.MaxInt32:
		return fail(2, "-clientProcessId is not a process ID")
	}
	if *clientPID != 0 {
		c.editorRuns = func() bool { return processExists(*clientPID) }
	}
	if err := serve(c, stdin, stdout, 2*time.Second, opts...); err != nil {
		return fail(1, err.Error())
	}
	return 0
}
