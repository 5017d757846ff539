// Package report tells a test's user about a failure: it writes the error and the story, saves the
// token, prints a command that replays it, and writes the trace and its timeline. It serves both
// fuzz.Explore and the batontest command.
package report

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/baton/baton/fuzz/internal/replay"
	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/trace"
)

// A Call is one search that a test makes.
type Call struct {
	Tool string // the word that begins each message
	Test string // the name of the test
	ID   string // distinguishes the calls that one test makes; see [CallID]

	Dir     string // the directory that holds testdata, or "" for the working directory
	Pattern string // the pattern for -run that replays the test, or "" for one that matches only Test
}

// CallID returns four hexadecimal digits that stand for one of a test's searches, which what and n
// identify. They are the same whenever the test runs.
func CallID(what string, n int) string { return replay.ShortHash(fmt.Sprint(what, " ", n))[:4] }

// SaveAndFail saves a newly found failure, so that it runs first from now on, and reports it.
func (c *Call) SaveAndFail(tb testing.TB, headline string, f Failure) {
	tb.Helper()
	var notes string
	if f.replayable() {
		if path, err := replay.Save(c.Dir, c.Test, f.Token); err != nil {
			notes = fmt.Sprintf("It could not be saved: %v\n", err)
		} else {
			notes = "Saved as " + path + ", which runs first from now on.\n"
		}
	}
	c.fail(tb, headline, f, notes)
}

// Fail fails the test with the failure's error and story, and a command that replays it. It also
// writes the failure's artifacts.
func (c *Call) Fail(tb testing.TB, headline string, f Failure) {
	tb.Helper()
	c.fail(tb, headline, f, "")
}

func (c *Call) fail(tb testing.TB, headline string, f Failure, notes string) {
	tb.Helper()
	if f.needsBatontest() {
		tb.Skipf("%s: %v", c.Tool, f.Err)
		return
	}
	text := c.Tool + ": " + headline + ": " + f.String() + "\n"
	if f.replayable() {
		text += "To replay it:\n  " + c.replayCommand(replay.WithCallID(f.Token, c.ID)) + "\n"
	}
	if f.Trace != "" {
		timeline, err := writeArtifacts(tb, f)
		switch {
		case err != nil:
			notes += "The timeline could not be written: " + err.Error() + "\n"
		case artifactsAreKept():
			notes += "The timeline is " + timeline + "\n"
		default:
			notes += "With -artifacts, as in that command, go test keeps the trace and its timeline.\n"
		}
	}
	tb.Errorf("%s", strings.TrimSpace(text+sanitize.Block(notes)))
}

// artifactsAreKept reports whether go test was given -artifacts.
func artifactsAreKept() bool {
	f := flag.Lookup("test.artifacts")
	return f != nil && f.Value.String() == "true"
}

// writeArtifacts writes the failure's trace and its timeline, and returns the timeline's path.
func writeArtifacts(tb testing.TB, f Failure) (timeline string, err error) {
	recorded, err := trace.Read(strings.NewReader(f.Trace))
	if err != nil {
		return "", err
	}
	base := filepath.Join(tb.ArtifactDir(), "failure-"+replay.ShortHash(f.Token))
	timeline = base + ".html"

	var page bytes.Buffer
	renderErr := recorded.WriteHTML(&page, tb.Name())
	traceErr := os.WriteFile(base+".jsonl", []byte(f.Trace), 0o666)
	timelineErr := os.WriteFile(timeline, page.Bytes(), 0o666)
	return timeline, errors.Join(renderErr, traceErr, timelineErr)
}
