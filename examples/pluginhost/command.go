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
	maxCommands = 4       // at once, for all plugins together
	maxOutput   = 1 << 20 // bytes kept of each stream
)

// commands runs external programs for plugins, a few at a time.
type commands struct{ port *executor.Port[output] }

type output struct {
	status         int
	stdout, stderr string
}

func newCommands(owner *sched.Task) *commands {
	pool, err := executor.NewThreaded[output](executor.Config{Workers: maxCommands, MaxInflight: maxCommands})
	if err != nil {
		panic(err) // the config is constant
	}
	port := pool.Attach(owner, 0)
	_ = port.Completions().Close() // each job answers through a future of its own
	return &commands{port}
}

// run waits for room, and then for the program. However the wait ends, the program has too.
func (c *commands) run(t *sched.Task, argv []string, input string) (out output, err error) {
	err = t.Scope(func(t *sched.Task) error {
		ctx, kill := context.WithCancel(t)
		defer kill()
		var done primitives.Future[executor.Completion[output]]
		if _, err := c.port.Submit(t, executor.Job[output]{
			Work: func(context.Context) (output, error) { return runProgram(ctx, argv, input) },
			Done: func(c executor.Completion[output]) { done.Resolve(c) },
		}); err != nil {
			return err
		}
		t.Defer(func(t *sched.Task) error { _, err := done.Await(t); return err })
		result, err := done.Await(t)
		if out = result.Value; err != nil {
			return err
		}
		return result.Err
	}, sched.Name(argv[0]))
	return out, err
}

func runProgram(ctx context.Context, argv []string, input string) (output, error) {
	var stdout, stderr capped
	cmd := exec.CommandContext(ctx, argv[0], argv[1:]...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(input), &stdout, &stderr
	cmd.WaitDelay = time.Second // for a program that leaves a child holding its output
	isolate(cmd)
	err := cmd.Run()
	if cmd.Process != nil {
		_ = cmd.Cancel() // whatever it has left running
	}
	if ctx.Err() != nil {
		return output{}, ctx.Err()
	}
	if _, exited := errors.AsType[*exec.ExitError](err); err != nil && !exited && !errors.Is(err, exec.ErrWaitDelay) {
		return output{}, err
	}
	return output{cmd.ProcessState.ExitCode(), string(stdout), string(stderr)}, nil
}

// A capped keeps the start of what is written to it.
type capped []byte

func (c *capped) Write(p []byte) (int, error) {
	*c = append(*c, p[:min(len(p), maxOutput-len(*c))]...)
	return len(p), nil
}
