package main

import (
	"strings"
	"testing"
	"time"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"
	"github.com/stretchr/testify/assert"
)

func TestViewEscapesControlCharacters(t *testing.T) {
	const escape = "\x1b]0;title\a\u009b\x9b"
	withEditor(t, func(f *fixture) {
		f.openFile("name\x1b]0", escape)
		f.install("shows", `print("\27]0"); editor.on_buffer(function(b) b:show(function() return b:text() end) end)`)
		f.install("raises\x1b]0", `error("\27]0\nsecond line")`)
		f.pressCtrl('t')
		f.advance(time.Second)
		removeStyles := strings.NewReplacer(styleReverse, "", styleRed, "", styleFaint, "", styleReset, "")
		content := removeStyles.Replace(f.model.View().Content)
		assert.Equal(f, -1, strings.IndexAny(content, "\x1b\a\u009b"))
		assert.Len(f, strings.Split(content, "\n"), f.model.height)
		assert.Contains(f, content, "␛]0;title␇")
	})
}

func TestViewKeepsTheCursorOnAScreenOfAnySize(t *testing.T) {
	withEditor(t, func(f *fixture) {
		f.openFile("notes", strings.Repeat("\n", 50)+strings.Repeat("日本語", 1000)+"end")
		f.press(tea.KeyPgDown, tea.KeyPgDown, tea.KeyPgDown, tea.KeyEnd)
		f.press(tea.KeyLeft, tea.KeyLeft, tea.KeyLeft, tea.KeyBackspace, tea.KeyEnd)
		assert.True(f, strings.HasSuffix(f.bufferText(), "語日本end"))

		// Shrink one editor step by step, so that it scrolls from its previous position.
		sizes := []tea.WindowSizeMsg{{Width: 80, Height: 24}, {Width: 11, Height: 3}, {Width: 1, Height: 1}, {}}
		for _, size := range sizes {
			f.model.Update(size)
			view := f.model.View()
			rows := strings.Split(ansi.Strip(view.Content), "\n")
			assert.Less(f, view.Cursor.X, max(size.Width, 1))
			for _, row := range rows {
				assert.LessOrEqual(f, ansi.StringWidth(row), size.Width)
			}
			if size.Width > 1 {
				assert.True(f, strings.HasSuffix(rows[view.Cursor.Y], "end"))
				assert.Equal(f, ansi.StringWidth(rows[view.Cursor.Y]), view.Cursor.X)
			}
		}
	})
}
