//go:build unix

package main

import (
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestWordCountWaitsForAPauseAndYields(t *testing.T) {
	withEditor(t, func(f *fixture) {
		f.openFile("long", strings.Repeat("word ", 60_000)+strings.Repeat("\n", 60_000))
		f.installBuiltin("wordcount")
		f.advance(time.Second)
		for range 10 {
			f.typeText("a ")
			f.advance(149 * time.Millisecond)
			require.Contains(f, f.screen(), "60000 words")
		}
		f.advance(time.Millisecond)
		assert.Contains(f, f.screen(), "60010 words")
	})
}

func TestWordCountHandlesLongWords(t *testing.T) {
	withEditor(t, func(f *fixture) {
		// The plugin reads 1024 bytes at a time.
		firstLine := strings.Repeat("x", 200_000) + " " + strings.Repeat("y", 1023)
		secondLine := strings.Repeat("z", 1024) + " z"
		f.openFile("long", firstLine+"\n"+secondLine)
		f.installBuiltin("wordcount")
		f.advance(time.Second)
		assert.Contains(f, f.editor.statusBar(), "4 words")
	})
}

func TestLintShowsTheLatestError(t *testing.T) {
	withEditor(t, func(f *fixture) {
		f.openFile("run.sh", "")
		f.installBuiltin("lint")
		f.typeText("if true; then :")
		f.advance(time.Second)
		assert.Regexp(f, "(?i)lint: .*syntax error", f.editor.statusBar())
		f.typeText("; fi")
		f.advance(time.Second)
		assert.Contains(f, f.editor.statusBar(), "lint ok")

		f.Setenv("PATH", f.dir)
		f.typeText(" ")
		f.advance(time.Second)
		assert.Contains(f, f.editor.statusBar(), `lint failed: exec: "sh": executable file not found`)
		assert.NoError(f, f.editor.plugins[0].failure)
	})
}

func TestLintRunsNothingFromTheCurrentDirectory(t *testing.T) {
	if _, err := exec.LookPath("python3"); err != nil {
		t.Skip("python3 is not installed")
	}
	withEditor(t, func(f *fixture) {
		f.Chdir(f.dir)
		f.openFile("json.py", "raise SystemExit('it ran')")
		f.openFile("data.json", "{}")
		f.installBuiltin("lint")
		f.advance(time.Second)
		assert.Contains(f, f.editor.statusBar(), "lint ok")
	})
}

func TestAutosaveWritesTwoSecondsAfterTheLastChange(t *testing.T) {
	withEditor(t, func(f *fixture) {
		f.openFile("notes", "")
		f.installBuiltin("autosave")
		for range 3 {
			f.typeText("a")
			f.advance(1999 * time.Millisecond)
			require.Empty(f, f.onDisk("notes"))
		}
		f.advance(time.Millisecond)
		assert.Equal(f, "aaa", f.onDisk("notes"))
	})
}
