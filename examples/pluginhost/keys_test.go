package main

import (
	"testing"

	tea "charm.land/bubbletea/v2"
	"github.com/stretchr/testify/assert"
)

func TestKeysEditWholeCharacters(t *testing.T) {
	withEditor(t, func(f *fixture) {
		f.openFile("notes", "e\u0301👨‍👩‍👧日\nsecond")
		f.press(tea.KeyBackspace, tea.KeyLeft, tea.KeyUp)
		assert.False(f, f.editor.currentBuffer().modified())
		f.press(tea.KeyRight, tea.KeyDelete, tea.KeyEnd, tea.KeyDelete, tea.KeyBackspace)
		assert.Equal(f, "e\u0301second", f.bufferText())
		f.model.Update(tea.PasteMsg{Content: "1\r日本\r\n3\x00"})
		f.press(tea.KeyUp, tea.KeyEnter, tea.KeyPgDown, tea.KeyHome, tea.KeyBackspace, tea.KeyTab)
		assert.Equal(f, "e\u03011\n日\n本\t3␀second", f.bufferText())
		assert.Equal(f, tea.Position{X: 6, Y: 2}, f.model.View().Cursor.Position)

		f.openFile("columns", "\tx\n日本語")
		f.press(tea.KeyRight, tea.KeyDown)
		assert.Equal(f, tea.Position{X: 4, Y: 1}, f.model.View().Cursor.Position)
	})
}
