package harness

import (
	"bytes"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestPrintedByRunIsWhatLiesBetweenTheMarkers(t *testing.T) {
	cases := []struct{ name, output, want string }{
		{"no run", "PASS\n", ""},
		{"a silent run", "setup\n" + runMarker + runMarker + "PASS\n", ""},
		{"two lines", "setup\n" + runMarker + "a\nb\n" + runMarker + "PASS\n", "a\nb"},
		{"a lost start", "a\n" + runMarker + "PASS\n", "a"},
		{"many lines", runMarker + strings.Repeat("a\n", 500) + runMarker, "(earlier lines are left out)" + strings.Repeat("\na", 100)},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) { assert.Equal(t, c.want, printedByRun(c.output)) })
	}
}

func TestDescribeCrashBeginsAtTheCause(t *testing.T) {
	assert.Equal(t, "the process crashed (signal: killed)", describeCrash("signal: killed", runMarker))

	output := runMarker + "a line\nfatal error: out of memory\n" + strings.Repeat("a frame\n", 100)
	want := "the process crashed (exit status 2): fatal error: out of memory" + strings.Repeat("\na frame", 19)
	assert.Equal(t, want, describeCrash("exit status 2", output))
}

func TestTailKeepsTheEnd(t *testing.T) {
	var kept tail
	for i := range 10 {
		_, err := kept.Write(bytes.Repeat([]byte{byte('0' + i)}, tailSize))
		require.NoError(t, err)
	}
	assert.LessOrEqual(t, len(kept.String()), 2*tailSize)
	assert.True(t, strings.HasSuffix(kept.String(), strings.Repeat("9", tailSize)))
}
