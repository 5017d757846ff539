//go:build unix

package main

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// BenchmarkKeyToScreen measures the time from asking tmux to press a key until tmux receives the
// character to draw. The editor with no plugins is the baseline.
func BenchmarkKeyToScreen(b *testing.B) {
	startBusy := func(b *testing.B) *terminal {
		term := openTerminal(b, "notes", "-plugins", "testdata/busy")
		term.waitFor("busy: started")
		return term
	}
	b.Run("no plugins", func(b *testing.B) {
		timeKeys(b, openTerminal(b, "notes", "-plugins", b.TempDir()))
	})
	b.Run("1000 busy tasks/pane=false", func(b *testing.B) {
		timeKeys(b, startBusy(b))
	})
	b.Run("1000 busy tasks/pane=true", func(b *testing.B) {
		term := startBusy(b)
		term.press("C-t")
		term.waitFor("1006 tasks")
		timeKeys(b, term)
	})
}

// timeKeys presses keys through a tmux client in control mode, which reports each piece of the
// editor's output as a line that begins with "%output".
func timeKeys(b *testing.B, term *terminal) {
	client := term.tmuxCommand("-C", "attach")
	in, err := client.StdinPipe()
	require.NoError(b, err)
	out, err := client.StdoutPipe()
	require.NoError(b, err)
	require.NoError(b, client.Start())
	defer func() {
		require.NoError(b, in.Close())
		_ = client.Wait()
	}()
	lines := bufio.NewScanner(out)
	require.True(b, lines.Scan(), "tmux greets a client that has attached")

	var times []time.Duration
	for i := 0; b.Loop(); i++ {
		// Type Greek letters, which appear nowhere else on the screen.
		key := string('α' + rune(i%24))
		// Pause for a random time, so that the key can arrive at any point in a frame.
		time.Sleep(10*time.Millisecond + rand.N(20*time.Millisecond))
		pressed := time.Now()
		_, err := fmt.Fprintf(in, "send-keys BSpace %s\n", key)
		require.NoError(b, err)
		for !strings.HasPrefix(lines.Text(), "%output") || !strings.Contains(lines.Text(), key) {
			require.True(b, lines.Scan())
		}
		times = append(times, time.Since(pressed))
	}
	slices.Sort(times)
	b.ReportMetric(0, "ns/op")
	percentileMillis := func(percent int) float64 {
		return times[(len(times)-1)*percent/100].Seconds() * 1000
	}
	b.ReportMetric(percentileMillis(50), "p50-ms")
	b.ReportMetric(percentileMillis(99), "p99-ms")
	b.ReportMetric(percentileMillis(100), "max-ms")
}
