package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
)

func TestKeysEditWholeCharacters(t *testing.T) {
	atDesk(t, func(d *desk) {
		d.openWith("notes", "e\u0301👨‍👩‍👧日\nsecond")
		d.keys(tea.KeyBackspace, tea.KeyLeft, tea.KeyUp)
		assert.False(d, d.buffer().modified())
		d.keys(tea.KeyRight, tea.KeyDelete, tea.KeyEnd, tea.KeyDelete, tea.KeyBackspace)
		assert.Equal(d, "e\u0301second", d.buffer().String())
		d.Update(tea.PasteMsg{Content: "1\r日本\r\n3\x00"})
		d.keys(tea.KeyUp, tea.KeyEnter, tea.KeyPgDown, tea.KeyHome, tea.KeyBackspace, tea.KeyTab)
		assert.Equal(d, "e\u03011\n日\n本\t3␀second", d.buffer().String())
		assert.Equal(d, tea.Position{X: 6, Y: 2}, d.View().Cursor.Position)

		d.openWith("columns", "\tx\n日本語")
		d.keys(tea.KeyRight, tea.KeyDown)
		assert.Equal(d, tea.Position{X: 4, Y: 1}, d.View().Cursor.Position)
	})
}

func TestSavingChangesOnlyWhatWasEdited(t *testing.T) {
	for content, want := range map[string]string{
		"":                  "x\n",
		"no newline":        "x\nno newline",
		"a\r\nb\r\n":        "x\r\na\r\nb\r\n",
		"mixed\r\nends\n\r": "x\nmixed\r\nends\n\r",
		"\uFEFFa\n":         "\uFEFFx\na\n",
		"caf\xe9\n":         "x\ncaf\xe9\n",
	} {
		atDesk(t, func(d *desk) {
			d.openWith("notes", content)
			d.write("x")
			d.keys(tea.KeyEnter)
			d.ctrl('s')
			d.ctrl('q')
			assert.True(d, d.quitting, "a save that is under way is enough")
			require.NoError(d, d.close())
			assert.Equal(d, want, d.onDisk("notes"))
		})
	}
}

func TestSavingKeepsALinkAndAModeAndMakesANewFile(t *testing.T) {
	atDesk(t, func(d *desk) {
		require.NoError(d, os.WriteFile(d.path("target"), nil, 0o751))
		require.NoError(d, os.Symlink("target", d.path("link")))
		require.NoError(d, os.Symlink("new", d.path("dangling")))
		d.openWith("first", "")
		for _, name := range []string{"link", "dangling"} {
			d.order("open " + d.path(name))
			d.pass(0)
			d.write("x")
			d.ctrl('s')
			d.pass(0)
			_, err := os.Readlink(d.path(name))
			assert.NoError(d, err)
		}
		info, err := os.Stat(d.path("target"))
		require.NoError(d, err)
		assert.Equal(d, os.FileMode(0o751), info.Mode())
		assert.Equal(d, "xx", d.onDisk("target")+d.onDisk("new"))
	})
}

func TestWhatIsNotTextIsRefused(t *testing.T) {
	atDesk(t, func(d *desk) {
		d.openWith("first", "")
		require.NoError(d, os.WriteFile(d.path("wide"), []byte("\xff\xfea\x00"), 0o644))
		for name, want := range map[string]string{"wide": "convert it to UTF-8", ".": "not a regular file"} {
			d.order("open " + d.path(name))
			d.pass(0)
			assert.Contains(d, d.message, want)
		}
		assert.Len(d, d.buffers, 1)
	})
}

func TestAFileThatChangedOnDiskIsNotOverwrittenUnasked(t *testing.T) {
	atDesk(t, func(d *desk) {
		d.openWith("notes", "")
		d.write("mine")
		require.NoError(d, os.WriteFile(d.path("notes"), []byte("theirs"), 0o644))
		d.ctrl('s')
		d.pass(0)
		assert.Contains(d, d.message, "changed on disk")
		assert.Equal(d, "theirs", d.onDisk("notes"))
		d.ctrl('q')
		assert.False(d, d.quitting)
		d.order("overwrite")
		d.pass(0)
		assert.Equal(d, "mine", d.onDisk("notes"))
	})
}

func TestChangesAreLostOnlyIfTheUserSaysSoTwice(t *testing.T) {
	for name, c := range map[string]struct {
		end     func(*desk)
		rescued bool
	}{
		"twice":     {func(d *desk) { d.ctrl('q'); d.ctrl('q') }, false},
		"not twice": {func(d *desk) { d.ctrl('q'); d.keys(tea.KeyLeft); d.ctrl('q') }, true},
		"a last save fails": {func(d *desk) {
			require.NoError(d, os.WriteFile(d.path("notes"), []byte("theirs"), 0o644))
			d.ctrl('s')
			d.ctrl('q')
		}, true},
	} {
		t.Run(name, func(t *testing.T) {
			atDesk(t, func(d *desk) {
				d.openWith("notes", "")
				d.write("mine")
				c.end(d)
				err := d.close()
				kept, _ := filepath.Glob(d.path("notes.unsaved-*"))
				if !c.rescued {
					assert.NoError(d, err)
					assert.Empty(d, kept)
					return
				}
				require.Len(d, kept, 1)
				assert.ErrorContains(d, err, filepath.Base(kept[0]))
				assert.Equal(d, "mine", contentOf(d, kept[0]))
			})
		})
	}
}

func TestNobodysTextReachesTheTerminalAsACommand(t *testing.T) {
	const escape = "\x1b]0;title\a\u009b\x9b"
	atDesk(t, func(d *desk) {
		d.openWith("name\x1b]0", escape)
		d.install("shows", `print("\27]0"); editor.on_buffer(function(b) b:show(function() return b:text() end) end)`)
		d.install("raises\x1b]0", `error("\27]0\nsecond line")`)
		d.ctrl('t')
		d.pass(time.Second)
		content := strings.NewReplacer(reverse, "", red, "", faint, "", plain, "").Replace(d.View().Content)
		assert.Equal(d, -1, strings.IndexAny(content, "\x1b\a\u009b"))
		assert.Len(d, strings.Split(content, "\n"), d.height)
		assert.Contains(d, content, "␛]0;title␇")
	})
}

func TestTheCursorStaysOnAScreenOfAnySize(t *testing.T) {
	atDesk(t, func(d *desk) {
		d.openWith("notes", strings.Repeat("\n", 50)+strings.Repeat("日本語", 1000)+"end")
		d.keys(tea.KeyPgDown, tea.KeyPgDown, tea.KeyPgDown, tea.KeyEnd, tea.KeyLeft, tea.KeyLeft, tea.KeyLeft, tea.KeyBackspace, tea.KeyEnd)
		assert.True(d, strings.HasSuffix(d.buffer().String(), "語日本end"))
		for _, size := range []tea.WindowSizeMsg{{Width: 80, Height: 24}, {Width: 11, Height: 3}, {Width: 1, Height: 1}, {}} {
			d.Update(size)
			view := d.View()
			rows := strings.Split(ansi.Strip(view.Content), "\n")
			assert.Less(d, view.Cursor.X, max(size.Width, 1))
			for _, row := range rows {
				assert.LessOrEqual(d, ansi.StringWidth(row), size.Width)
			}
			if size.Width > 1 {
				assert.True(d, strings.HasSuffix(rows[view.Cursor.Y], "end"))
				assert.Equal(d, ansi.StringWidth(rows[view.Cursor.Y]), view.Cursor.X)
			}
		}
	})
}

// On the real clock a save ends only when the loop is driven, so these keys all come during the first.
func TestEditsAndSavesDuringASave(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		d := newDesk(e)
		d.openWith("notes", "")
		for _, typed := range []string{"a", "b"} {
			d.write(typed)
			d.ctrl('s')
		}
		d.write("c")
		assert.ErrorContains(d, d.close(), "unsaved text is in")
		assert.Equal(d, "ab", d.onDisk("notes"))
	})
}

func TestUnsavedTextIsRescuedWithoutWaitingForPlugins(t *testing.T) {
	atDesk(t, func(d *desk) {
		d.openWith("notes", "")
		d.install("slow", `editor.on_buffer(function()
			for i = 1, 500 do async.defer(function() async.sleep(200) end) end
			async.sleep(math.huge)
		end)`)
		d.pass(0)
		d.write("mine")
		d.loop.Root().Cancel(nil)
		d.pass(0)
		assert.Contains(d, d.message, "unsaved text is in")

		began := d.loop.Now()
		assert.ErrorContains(d, d.close(), "plugin slow: it took more than 1s to clean up")
		assert.LessOrEqual(d, d.loop.Now().Sub(began), 2*cleanupLimit)
	})
}
