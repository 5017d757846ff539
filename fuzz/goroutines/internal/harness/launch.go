package harness

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"time"
)

// reachTime is how much longer a child may take to reach its target than its parent has run.
const reachTime = 20 * time.Second

// A launcher starts this binary again, as it was started itself. It is safe for concurrent use.
type launcher struct {
	began time.Time
	files fileList // in the package's directory, which is where a child starts
	env   []string
	args  []string

	tempDir string // The command removes it, even if this process is killed.

	// slowToExit is set once a child has had to be killed. A TestMain that waits for a goroutine which
	// the search has ended would otherwise cost exitTime for every child.
	slowToExit atomic.Bool
}

// keptFlags are the flags of package testing that affect what a test does. The others select tests,
// or ask for output that only the parent must write.
var keptFlags = []string{"-test.short", "-test.skip", "-test.parallel", "-test.paniconexit0", "-test.fullpath"}

// newLauncher must be called before any test has changed the working directory or the environment.
func newLauncher(tempDir string) *launcher {
	return &launcher{began: time.Now(), files: listFiles(), env: os.Environ(), args: os.Args[1:], tempDir: tempDir}
}

// childArguments returns the arguments of a child, given those of its parent and the parent's present
// GOMAXPROCS.
func childArguments(parentArgs []string, pattern string, procs int) []string {
	args := []string{"-test.run=" + pattern}
	for _, arg := range parentArgs {
		name, _, _ := strings.Cut(arg, "=")
		switch {
		case name == "-test.cpu":
			args = append(args, fmt.Sprint("-test.cpu=", procs))
		case !strings.HasPrefix(name, "-test.") || slices.Contains(keptFlags, name):
			args = append(args, arg)
		}
	}
	return args
}

// errNotReached is the error for a child that has not come to its target.
var errNotReached = errors.New("it is not reached when its test runs alone")

// start starts a child that runs the tests that match pattern, and waits until it reaches the job's
// target.
func (l *launcher) start(pattern string, j job) (*childProcess, error) {
	j.HasFixtures = l.files.hasGrown()
	c := &childProcess{launcher: l}
	if err := c.launch(pattern, &j); err != nil {
		c.release()
		return nil, fmt.Errorf("a process for its search cannot be started: %w", err)
	}
	c.killTimer = time.AfterFunc(reachTime+time.Since(l.began), c.kill)
	_ = c.toChild.Encode(j) // If the child has ended, receive says so.
	first, _ := c.receive()
	if !first.Reached {
		c.close()
		return nil, errNotReached
	}
	c.killTimer.Stop()
	return c, nil
}
