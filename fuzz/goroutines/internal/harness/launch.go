package harness

import (
	"encoding/gob"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"time"
)

const (
	// reachTime is how much longer a child may take to reach its target than its parent has run.
	reachTime = 20 * time.Second
	// exitTime is how long a child may take to exit, once it has done its job.
	exitTime = 5 * time.Second
)

// A launcher starts this binary again, as it was started itself. It is safe for concurrent use.
type launcher struct {
	began time.Time
	dir   string
	env   []string
	args  []string // those that a child keeps

	// slowToExit is set once a child has had to be killed. A TestMain that waits for a goroutine which
	// the search has ended would otherwise cost exitTime for every child.
	slowToExit atomic.Bool
}

// keptFlags are the flags of package testing that affect what a test does. The others select tests,
// or ask for output that only the parent must write.
var keptFlags = []string{"-test.short", "-test.skip", "-test.parallel", "-test.paniconexit0", "-test.fullpath"}

// newLauncher must be called before any test has changed the working directory or the environment.
func newLauncher() *launcher {
	dir, _ := os.Getwd() // If that fails, a child inherits the directory instead.
	l := &launcher{began: time.Now(), dir: dir, env: os.Environ()}
	for _, arg := range os.Args[1:] {
		name, _, _ := strings.Cut(arg, "=")
		if !strings.HasPrefix(name, "-test.") || slices.Contains(keptFlags, name) {
			l.args = append(l.args, arg)
		}
	}
	return l
}

// A childProcess is a child as its parent sees it. It must be closed.
type childProcess struct {
	launcher *launcher
	cmd      *exec.Cmd
	tempDir  string
	pipes    []*os.File
	output   tail

	toChild   *gob.Encoder
	fromChild *gob.Decoder
	killTimer *time.Timer
}

// errNotReached is the error for a child that has not come to its target.
var errNotReached = errors.New("it is not reached when its test runs alone")

// start starts a child that runs the tests that match pattern, and waits until it reaches the job's
// target.
func (l *launcher) start(pattern string, j job) (*childProcess, error) {
	c := &childProcess{launcher: l}
	if err := c.launch(pattern, &j); err != nil {
		c.release()
		return nil, fmt.Errorf("a process for its search cannot be started: %w", err)
	}
	c.killTimer = time.AfterFunc(reachTime+time.Since(l.began), c.kill)
	var first message
	if c.toChild.Encode(j) != nil || c.fromChild.Decode(&first) != nil {
		_ = c.close() // Its status says no more than that it has ended.
		return nil, errNotReached
	}
	c.killTimer.Stop()
	return c, nil
}

func (c *childProcess) launch(pattern string, j *job) error {
	executable, err := os.Executable()
	if err != nil {
		return err
	}
	// A run that deadlocks never removes its T.TempDir, so those go in a directory that the parent does.
	c.tempDir, err = os.MkdirTemp(os.Getenv("GOTMPDIR"), "baton")
	if err != nil {
		return err
	}
	j.RaceLog = filepath.Join(c.tempDir, "race")

	childIn, toChild, err := os.Pipe()
	if err != nil {
		return err
	}
	defer childIn.Close() //nolint:errcheck // Only the child uses it.
	c.pipes = append(c.pipes, toChild)
	fromChild, childOut, err := os.Pipe()
	if err != nil {
		return err
	}
	defer childOut.Close() //nolint:errcheck // Only the child uses it.
	c.pipes = append(c.pipes, fromChild)
	c.toChild = gob.NewEncoder(toChild)
	c.fromChild = gob.NewDecoder(fromChild)

	c.cmd = exec.Command(executable, append([]string{"-test.run=" + pattern}, c.launcher.args...)...)
	address, err := passPipes(c.cmd, childIn, childOut)
	if err != nil {
		return err
	}
	c.cmd.Dir = c.launcher.dir
	c.cmd.Env = append(slices.Clip(c.launcher.env),
		childVariable+"="+address, "GOTMPDIR="+c.tempDir, "GORACE="+raceOptions(os.Getenv("GORACE"), j.RaceLog))
	c.cmd.Stdout = &c.output
	c.cmd.Stderr = &c.output
	c.cmd.WaitDelay = time.Second // A process that the child has started may keep the output open.
	return c.cmd.Start()
}

// receive returns the child's next message, or false if the child has ended.
func (c *childProcess) receive() (m message, ok bool) {
	err := c.fromChild.Decode(&m)
	return m, err == nil
}

func (c *childProcess) kill() { _ = c.cmd.Process.Kill() } // It may have exited already.

// close waits for the child to exit, and returns an error unless its status is 0.
func (c *childProcess) close() error {
	patience := exitTime
	if c.launcher.slowToExit.Load() {
		patience = exitTime / 100
	}
	c.killTimer.Reset(patience)
	err := c.cmd.Wait()
	exitedInTime := c.killTimer.Stop()
	if !exitedInTime {
		c.launcher.slowToExit.Store(true)
	}
	c.release()
	return err
}

// release frees what is left of a child. Nothing is lost if that fails.
func (c *childProcess) release() {
	for _, pipe := range c.pipes {
		_ = pipe.Close()
	}
	_ = os.RemoveAll(c.tempDir)
}

// crashReport closes a child that has ended before its last message, and says how it ended.
func (c *childProcess) crashReport() string {
	status := c.close()
	const maxLines = 20
	output := string(c.output.data)
	if start := crashHeading.FindStringIndex(output); start != nil {
		output = output[start[0]:]
	}
	lines := strings.SplitN(strings.TrimSpace(output), "\n", maxLines+1)
	return fmt.Sprintf("the process crashed (%v): %s", status, strings.Join(lines[:min(len(lines), maxLines)], "\n"))
}

var crashHeading = regexp.MustCompile(`(?m)^(fatal error: |panic: |SIG[A-Z]+: )`)

// A tail keeps the end of what is written to it.
type tail struct{ data []byte }

func (t *tail) Write(p []byte) (int, error) {
	const kept = 256 << 10
	t.data = append(t.data, p...)
	if len(t.data) > 2*kept {
		t.data = slices.Delete(t.data, 0, len(t.data)-kept)
	}
	return len(p), nil
}
