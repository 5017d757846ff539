package harness

import (
	"encoding/gob"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"time"
)

// exitTime is how long a child may take to exit, once it has done its job.
const exitTime = 5 * time.Second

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

	onProgress func(runs int) // may be nil
}

func (c *childProcess) launch(pattern string, j *job) error {
	executable, err := os.Executable()
	if err != nil {
		return err
	}
	// A run that deadlocks never removes its temporary files, so they go where the parent does that.
	c.tempDir, err = os.MkdirTemp(c.launcher.tempDir, "")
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

	c.cmd = exec.Command(executable, childArguments(c.launcher.args, pattern, runtime.GOMAXPROCS(0))...)
	address, err := passPipes(c.cmd, childIn, childOut)
	if err != nil {
		return err
	}
	c.cmd.Dir = c.launcher.files.dir
	c.cmd.Env = append(slices.Clip(c.launcher.env),
		childVariable+"="+address, "GORACE="+raceOptions(os.Getenv("GORACE"), j.RaceLog),
		"GOTMPDIR="+c.tempDir, "TMPDIR="+c.tempDir, "TMP="+c.tempDir)
	c.cmd.Stdout = &c.output
	c.cmd.Stderr = &c.output
	c.cmd.WaitDelay = time.Second // A process that the child has started may keep the output open.
	return c.cmd.Start()
}

// receive returns the child's next message other than progress, or false if the child has ended.
func (c *childProcess) receive() (message, bool) {
	for {
		var m message
		if err := c.fromChild.Decode(&m); err != nil {
			return message{}, false
		}
		if m.Progress == nil {
			return m, true
		}
		if c.onProgress != nil {
			c.onProgress(m.Progress.Runs)
		}
	}
}

func (c *childProcess) kill() { _ = c.cmd.Process.Kill() } // It may have exited already.

// close waits for the child to exit. Its output and its cmd.ProcessState may then be read.
func (c *childProcess) close() {
	patience := exitTime
	if c.launcher.slowToExit.Load() {
		patience = exitTime / 100
	}
	c.killTimer.Reset(patience)
	_ = c.cmd.Wait() // ProcessState has the status.
	exitedInTime := c.killTimer.Stop()
	if !exitedInTime {
		c.launcher.slowToExit.Store(true)
	}
	c.release()
}

// release frees what is left of a child. Nothing is lost if that fails.
func (c *childProcess) release() {
	for _, pipe := range c.pipes {
		_ = pipe.Close()
	}
	_ = os.RemoveAll(c.tempDir)
}
