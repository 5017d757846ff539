package harness

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/stacks"
)

func TestUserPositionSkipsTheStandardLibrary(t *testing.T) {
	standard := stacks.FunctionFrame(stacks.EntryOf(strings.Repeat)).File + ":7"
	assert.Empty(t, userPosition("it waits at "+standard))
	assert.Equal(t, "/app/a.go:12", userPosition(standard+" (/app/a.go:12), /app/b.go:3"))
}

func TestSpinningPositionPrefersTheBusyGoroutine(t *testing.T) {
	assert.Equal(t, "/app/b.go:2", spinningPosition("stuck: /app/a.go:1\nspinning: /app/b.go:2"))
	assert.Equal(t, "/app/a.go:1", spinningPosition("stuck: /app/a.go:1\nspinning: (AfterFunc)"))
}

func TestWithDirectoryCompletesOnlyAFileOfThePackage(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "a.go"), nil, 0o666))
	assert.Equal(t, filepath.ToSlash(dir)+"/a.go:3", withDirectory("a.go:3", dir))
	for _, position := range []string{"", "b.go:3", "/app/a.go:3", "C:/app/a.go:3"} {
		assert.Equal(t, position, withDirectory(position, dir))
	}
}
