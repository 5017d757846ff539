package main

import (
	"os"
	"path/filepath"
	"testing"

	tea "charm.land/bubbletea/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
)

func TestSaveChangesOnlyWhatWasEdited(t *testing.T) {
	tests := []struct{ name, content, want string }{
		{"empty file", "", "x\n"},
		{"no final newline", "no newline", "x\nno newline"},
		{"CRLF", "a\r\nb\r\n", "x\r\na\r\nb\r\n"},
		{"mixed line endings", "mixed\r\nends\n\r", "x\nmixed\r\nends\n\r"},
		{"byte order mark", "\uFEFFa\n", "\uFEFFx\na\n"},
		{"invalid UTF-8", "caf\xe9\n", "x\ncaf\xe9\n"},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			withEditor(t, func(f *fixture) {
				f.openFile("notes", test.content)
				f.typeText("x")
				f.press(tea.KeyEnter)
				f.pressCtrl('s')
				f.pressCtrl('q')
				assert.True(f, f.editor.quitting, "a save that is in progress needs no confirmation")
				require.NoError(f, f.editor.close())
				assert.Equal(f, test.want, f.onDisk("notes"))
			})
		})
	}
}

func TestSaveKeepsLinksAndTheFileMode(t *testing.T) {
	withEditor(t, func(f *fixture) {
		require.NoError(f, os.WriteFile(f.path("target"), nil, 0o751))
		require.NoError(f, os.Symlink("target", f.path("link")))
		require.NoError(f, os.Symlink("new", f.path("dangling")))
		f.openFile("first", "")
		for _, name := range []string{"link", "dangling"} {
			f.enterCommand("open " + f.path(name))
			f.advance(0)
			f.typeText("x")
			f.pressCtrl('s')
			f.advance(0)
			_, err := os.Readlink(f.path(name))
			assert.NoError(f, err)
		}
		info, err := os.Stat(f.path("target"))
		require.NoError(f, err)
		assert.Equal(f, os.FileMode(0o751), info.Mode())
		assert.Equal(f, "x", f.onDisk("target"))
		assert.Equal(f, "x", f.onDisk("new"))
	})
}

func TestSaveRefusesAFileThatChangedOnDisk(t *testing.T) {
	withEditor(t, func(f *fixture) {
		f.openFile("notes", "")
		f.typeText("mine")
		f.writeFile("notes", "theirs")
		f.pressCtrl('s')
		f.advance(0)
		assert.Contains(f, f.editor.message, "changed on disk")
		assert.Equal(f, "theirs", f.onDisk("notes"))
		f.pressCtrl('q')
		assert.False(f, f.editor.quitting)
		f.enterCommand("overwrite")
		f.advance(0)
		assert.Equal(f, "mine", f.onDisk("notes"))
	})
}

// On the real clock a save ends only when the loop is driven, so every key here arrives during the
// first save.
func TestSaveDuringASaveIsWrittenAfterIt(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		f := newFixture(e)
		f.openFile("notes", "")
		for _, typed := range []string{"a", "b"} {
			f.typeText(typed)
			f.pressCtrl('s')
		}
		f.typeText("c")
		err := f.editor.close()
		assert.ErrorContains(f, err, "unsaved text is in")
		assert.Equal(f, "ab", f.onDisk("notes"))
	})
}

func TestOpenRefusesAnythingButText(t *testing.T) {
	tests := []struct{ name, path, want string }{
		{"UTF-16", "utf16", "convert it to UTF-8"},
		{"directory", ".", "not a regular file"},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			withEditor(t, func(f *fixture) {
				f.openFile("first", "")
				f.writeFile("utf16", "\xff\xfea\x00")
				f.enterCommand("open " + f.path(test.path))
				f.advance(0)
				assert.Contains(f, f.editor.message, test.want)
				assert.Len(f, f.editor.buffers, 1)
			})
		})
	}
}

func TestQuitDiscardsChangesOnlyIfConfirmed(t *testing.T) {
	tests := []struct {
		name        string
		quit        func(*fixture)
		wantRescued bool
	}{
		{
			name: "confirmed",
			quit: func(f *fixture) {
				f.pressCtrl('q')
				f.pressCtrl('q')
			},
		},
		{
			name: "another key comes in between",
			quit: func(f *fixture) {
				f.pressCtrl('q')
				f.press(tea.KeyLeft)
				f.pressCtrl('q')
			},
			wantRescued: true,
		},
		{
			name: "the last save fails",
			quit: func(f *fixture) {
				f.writeFile("notes", "theirs")
				f.pressCtrl('s')
				f.pressCtrl('q')
			},
			wantRescued: true,
		},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			withEditor(t, func(f *fixture) {
				f.openFile("notes", "")
				f.typeText("mine")
				test.quit(f)
				err := f.editor.close()
				copies, _ := filepath.Glob(f.path("notes.unsaved-*"))
				if !test.wantRescued {
					assert.NoError(f, err)
					assert.Empty(f, copies)
					return
				}
				require.Len(f, copies, 1)
				assert.ErrorContains(f, err, filepath.Base(copies[0]))
				assert.Equal(f, "mine", contentOf(f, copies[0]))
			})
		})
	}
}

func TestRescueDoesNotWaitForPlugins(t *testing.T) {
	withEditor(t, func(f *fixture) {
		f.openFile("notes", "")
		f.install("slow", `editor.on_buffer(function()
			for i = 1, 500 do async.defer(function() async.sleep(200) end) end
			async.sleep(math.huge)
		end)`)
		f.advance(0)
		f.typeText("mine")
		f.editor.loop.Root().Cancel(nil)
		f.advance(0)
		assert.Contains(f, f.editor.message, "unsaved text is in")

		began := f.editor.loop.Now()
		err := f.editor.close()
		assert.ErrorContains(f, err, "plugin slow: it took more than 1s to clean up")
		assert.LessOrEqual(f, f.editor.loop.Now().Sub(began), 2*cleanupLimit)
	})
}
