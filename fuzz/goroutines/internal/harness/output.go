package harness

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
)

// This file reads what a child has written to its standard output and standard error.

// runMarker comes before and after what a single run prints.
const runMarker = "\x00batontest: run\x00"

func printRunMarker() { _, _ = originalStderr.WriteString(runMarker) } // Without it, the report only has less.

// originalStderr is kept because a test may replace os.Stderr.
var originalStderr = os.Stderr

// printedByRun returns the last lines that a child's single run has printed.
func printedByRun(output string) string {
	const maxLines = 100
	end := strings.LastIndex(output, runMarker)
	if end < 0 {
		return ""
	}
	printed := output[:end]
	// The first marker is missing if the run has printed more than is kept.
	if _, after, found := strings.Cut(printed, runMarker); found {
		printed = after
	}
	lines := slices.Collect(strings.Lines(printed))
	if len(lines) > maxLines {
		lines = append([]string{"(earlier lines are left out)\n"}, lines[len(lines)-maxLines:]...)
	}
	return strings.TrimSuffix(strings.Join(lines, ""), "\n")
}

var crashHeading = regexp.MustCompile(`(?m)^(fatal error: |panic: |SIG[A-Z]+: )`)

// describeCrash says how a child has ended in the middle of a run.
func describeCrash(state, output string) string {
	const maxLines = 20
	output = strings.ReplaceAll(output, runMarker, "")
	if start := crashHeading.FindStringIndex(output); start != nil {
		output = output[start[0]:]
	}
	lines := strings.Split(strings.TrimSpace(output), "\n")
	excerpt := strings.Join(lines[:min(len(lines), maxLines)], "\n")
	return strings.TrimSuffix(fmt.Sprintf("the process crashed (%s): %s", state, excerpt), ": ")
}

// A tail keeps the end of what is written to it.
type tail struct{ data []byte }

// tailSize is the least that a tail keeps.
const tailSize = 256 << 10

func (t *tail) Write(p []byte) (int, error) {
	t.data = append(t.data, p...)
	if len(t.data) > 2*tailSize {
		t.data = slices.Delete(t.data, 0, len(t.data)-tailSize)
	}
	return len(p), nil
}

func (t *tail) String() string { return string(t.data) }
