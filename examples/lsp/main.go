// Lsp is a language server for Go, built on Baton. It reports syntax errors as you type, and finds
// symbols in the workspace. To see how it uses tasks, start at server.go.
//
//	go run -C examples/lsp . [-debounce 200ms] [--clientProcessId 123]
//
// It speaks the Language Server Protocol on its standard input and output. If it is given the
// editor's process ID, it also exits when that process has ended.
//
// The exit status is 0 if the client requested a shutdown first, 1 if it did not or if the
// connection broke, and 2 if the flags are invalid.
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

const (
	exitOK    = 0
	exitError = 1
	exitUsage = 2
)

// gracePeriod is how long the client has to read the last replies after the server has ended.
const gracePeriod = 2 * time.Second

func main() {
	// Make a write to a closed stdout return an error instead of killing the process.
	signal.Ignore(syscall.SIGPIPE)
	os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// run runs the program and returns its exit status.
func run(args []string, stdin io.ReadCloser, stdout, stderr io.Writer, opts ...sched.LoopOption) int {
	fail := func(status int, reason string) int {
		_, _ = fmt.Fprintln(stderr, "lsp:", reason)
		return status
	}

	flags := flag.NewFlagSet("lsp", flag.ContinueOnError)
	flags.SetOutput(stderr)
	debounce := flags.Duration("debounce", 200*time.Millisecond, "how long after the last edit a document is checked")
	clientPID := flags.Int("clientProcessId", 0, "exit when the process with this `ID` has ended")
	defineTransportFlags(flags)

	err := flags.Parse(args)
	switch {
	case errors.Is(err, flag.ErrHelp):
		return exitOK
	case err != nil:
		return exitUsage
	case flags.NArg() > 0:
		return fail(exitUsage, "unexpected argument "+flags.Arg(0))
	case *debounce < 0:
		return fail(exitUsage, "-debounce must not be negative")
	case *clientPID < 0 || *clientPID > math.MaxInt32:
		return fail(exitUsage, "-clientProcessId is not a process ID")
	}

	c := config{disk: os.DirFS("/"), debounce: *debounce, workers: runtime.GOMAXPROCS(0)}
	if *clientPID != 0 {
		c.editorIsRunning = func() bool { return processExists(*clientPID) }
	}
	if err := serve(c, stdin, stdout, gracePeriod, opts...); err != nil {
		return fail(exitError, err.Error())
	}
	return exitOK
}

// defineTransportFlags defines the flags that the protocol recommends for choosing a transport, so
// that the unsupported ones get a more helpful error than "not defined".
func defineTransportFlags(flags *flag.FlagSet) {
	flags.Bool("stdio", true, "ignored: some clients pass it, and there is no other transport")
	unsupported := func(string) error { return errors.New("the only transport is --stdio") }
	flags.Func("pipe", "not supported", unsupported)
	flags.Func("port", "not supported", unsupported)
	flags.BoolFunc("socket", "not supported", unsupported)
	flags.BoolFunc("node-ipc", "not supported", unsupported)
}
