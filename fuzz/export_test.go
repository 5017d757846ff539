package fuzz

import (
	"io"
	"testing"
)

// CaptureProgress sends every possible line of progress to w, until the test ends.
func CaptureProgress(tb testing.TB, w io.Writer) {
	interval := progressInterval
	output := progressOutput
	tb.Cleanup(func() {
		progressInterval = interval
		progressOutput = output
	})
	progressInterval = 0
	progressOutput = w
}
