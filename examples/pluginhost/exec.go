package main

import (
	"context"
	"errors"
	"os/exec"
	"strings"
	"time"

	"github.com/baton/baton/host/executor"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

const (
	maxPrograms = 4       // the programs that may run at once, for all plugins together
	maxOutput   = 1 << 20 // the bytes that are kept of stdout, and of stderr
)

// A programRunner runs external programs for the plugins, a few at a time.
type programRunner struct{ port *executor.Port[programOutput] }

type programOutput struct {
	status         int
	stdout, stderr string
}

func newProgramRunner(owner *sched.Task) *programRunner {
	config := executor.Config{Workers: maxPrograms, MaxInflight: maxPrograms}
	pool, err := executor.NewThreaded[programOutput](config)
	if err != nil {
		panic(err) // The config is constant, so this is a bug.
	}
	port := pool.Attach(owner, 0)
	_ = port.Completions().Close() // Each job delivers its result through its own future instead.
	return &programRunner{port: port}
}

// run waits for a free worker, and then runs a program. If t is canceled, the program is killed.
// Either way, the program has ended by the time run returns.
func (r *programRunner) run(t *sched.Task, argv []string, input string) (programOutput, error) {
	var out programOutput
	err := t.Scope(func(t *sched.Task) error {
		ctx, kill := context.WithCancel(t)
		defer kill()

		var done primitives.Future[executor.Completion[programOutput]]
		job := executor.Job[programOutput]{
			Work: func(context.Context) (programOutput, error) { return runProgram(ctx, argv, input) },
			Done: func(c executor.Completion[programOutput]) { done.Resolve(c) },
		}
		if _, err := r.port.Submit(t, job); err != nil {
			return err
		}
		// If the wait below is interrupted, this cleanup still waits for the killed program to end.
		t.Defer(func(t *sched.Task) error {
			_, err := done.Await(t)
			return err
		})

		completion, err := done.Await(t)
		if err != nil {
			return err
		}
		out = completion.Value
		return completion.Err
	}, sched.Name(argv[0]))
	return out, err
}

// runProgram runs a program to its end, and blocks meanwhile. A nonzero status is not an error.
func runProgram(ctx context.Context, argv []string, input string) (programOutput, error) {
	var stdout, stderr limitedBuffer
	cmd := exec.CommandContext(ctx, argv[0], argv[1:]...)
	cmd.Stdin = strings.NewReader(input)
	cmd.Stdout = &stdout
	cmd.Stderr = &stderr
	cmd.WaitDelay = time.Second // The program may leave behind a child that keeps its output open.
	useNewSession(cmd)

	err := cmd.Run()
	if cmd.Process != nil {
		_ = cmd.Cancel() // Kill anything that the program left running.
	}
	if ctx.Err() != nil {
		return programOutput{}, ctx.Err()
	}
	_, isExitError := errors.AsType[*exec.ExitError](err)
	if err != nil && !isExitError && !errors.Is(err, exec.ErrWaitDelay) {
		return programOutput{}, err
	}
	return programOutput{status: cmd.ProcessState.ExitCode(), stdout: string(stdout), stderr: string(stderr)}, nil
}

// A limitedBuffer keeps the first maxOutput bytes that are written to it, and discards the rest.
type limitedBuffer []byte

func (b *limitedBuffer) Write(p []byte) (int, error) {
	room := maxOutput - len(*b)
	*b = append(*b, p[:min(len(p), room)]...)
	return len(p), nil
}
