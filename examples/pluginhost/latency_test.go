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

// One op is the time from asking tmux to press a key until tmux has the character to draw.
// The same editor with no plugins is the peer.
func BenchmarkKeyToScreen(b *testing.B) {
	b.Run("no plugins", func(b *testing.B) { timeKeys(b, openTerminal(b, "notes", "-plugins", b.TempDir())) })
	for _, pane := range []bool{false, true} {
		b.Run(fmt.Sprint("1000 busy tasks/pane=", pane), func(b *testing.B) {
			term := openTerminal(b, "notes", "-plugins", "testdata/busy")
			term.await("busy: started")
			if pane {
				term.keys("C-t")
				term.await("1006 tasks")
			}
			timeKeys(b, term)
		})
	}
}

func timeKeys(b *testing.B, term *terminal) {
	client := term.command("-C", "attach")
	in, err := client.StdinPipe()
	require.NoError(b, err)
	out, err := client.StdoutPipe()
	require.NoError(b, err)
	require.NoError(b, client.Start())
	defer func() { require.NoError(b, in.Close()); _ = client.Wait() }()
	lines := bufio.NewScanner(out)
	require.True(b, lines.Scan(), "tmux greets a client that has attached")

	var times []time.Duration
	for i := 0; b.Loop(); i++ {
		// Nothing else on the screen is Greek, and the pause puts each key anywhere in a frame.
		key := string('α' + rune(i%24))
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
	for name, percent := range map[string]int{"p50-ms": 50, "p99-ms": 99, "max-ms": 100} {
		b.ReportMetric(times[(len(times)-1)*percent/100].Seconds()*1000, name)
	}
}
