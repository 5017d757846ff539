package main

import (
	"fmt"
	"strings"
	"unicode"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"

	"github.com/baton/baton/host/keyed"
)

// These are the escape sequences for the text styles.
const (
	styleReverse = "\x1b[7m"
	styleRed     = "\x1b[31m"
	styleFaint   = "\x1b[2m"
	styleReset   = "\x1b[m"
)

const (
	promptPrefix      = "> "
	maxStoppedRows    = 5  // the most stopped plugins that the footer lists
	maxBytesPerColumn = 32 // enough for the longest emoji
)

// View draws the current buffer, with the task pane on its right and the footer below.
func (m *model) View() tea.View {
	footer := m.drawFooter()
	height := max(m.height-len(footer), 1)
	width := m.width
	if m.editor.pane != nil {
		width /= 2
	}

	b := m.editor.currentBuffer()
	b.scrollToCursor(height)
	rows, cursor := b.draw(width, height)
	if m.editor.pane != nil {
		m.editor.pane.drawBeside(rows, width, m.width)
	}
	if m.prompt != nil {
		_, column := m.drawPrompt()
		cursor = tea.NewCursor(column, m.height-1)
	}

	view := tea.NewView(strings.Join(append(rows, footer...), "\n"))
	view.AltScreen = true
	view.Cursor = cursor
	return view
}

// scrollToCursor scrolls as little as possible to bring the cursor onto a screen of that height.
func (b *buffer) scrollToCursor(height int) {
	row := b.text.cursor.row
	b.topRow = min(b.topRow, row)
	b.topRow = max(b.topRow, row-height+1)
}

// draw returns the buffer's visible rows, and the place of the cursor among them.
func (b *buffer) draw(width, height int) ([]string, *tea.Cursor) {
	cursorLine, column := b.text.drawCursorLine(width)
	rows := make([]string, height)
	for i := range rows {
		if row := b.topRow + i; row == b.text.cursor.row {
			rows[i] = cursorLine
		} else if row < len(b.text.lines) {
			rows[i] = clip(b.text.lines[row], width)
		}
	}
	return rows, tea.NewCursor(column, b.text.cursor.row-b.topRow)
}

// drawBeside adds a divider and the pane to the right of rows, which are up to left columns wide.
func (p *taskPane) drawBeside(rows []string, left, totalWidth int) {
	for i := range rows {
		rows[i] = pad(rows[i], left) + styleFaint + "│" + styleReset
		if i < len(p.lines) {
			rows[i] += clip(p.lines[i], totalWidth-left-1)
		}
	}
}

// drawCursorLine returns the visible part of the cursor's line, and the cursor's column in it. This
// is the only line that scrolls sideways. To stay fast, it examines only the text near the cursor.
func (t *text) drawCursorLine(width int) (row string, column int) {
	line := t.cursorLine()
	start := max(t.cursor.offset-max(width, 0)*maxBytesPerColumn, 0)
	column = ansi.StringWidth(printable(line[start:t.cursor.offset]))
	scroll := 0
	if column >= width {
		// Put the cursor two thirds of the way across the screen.
		scroll = column - max(width, 0)*2/3
	}
	row = clip(line[start:], scroll+width)
	return dropColumns(row, scroll), column - scroll
}

func (m *model) drawPrompt() (row string, column int) {
	row, column = m.prompt.drawCursorLine(m.width - len(promptPrefix))
	return promptPrefix + row, len(promptPrefix) + column
}

// drawFooter returns a row for each stopped plugin, the status bar, and the message or the prompt.
func (m *model) drawFooter() []string {
	var rows []string
	for _, p := range m.editor.plugins {
		if p.failure != nil && len(rows) < maxStoppedRows {
			notice := fmt.Sprintf("plugin %s stopped: %v", p.name, p.failure)
			rows = append(rows, styleRed+clip(notice, m.width)+styleReset)
		}
	}
	status := pad(clip(m.editor.statusBar(), m.width), m.width)
	rows = append(rows, styleReverse+status+styleReset)

	bottom := m.editor.message
	if m.prompt != nil {
		bottom, _ = m.drawPrompt()
	}
	return append(rows, clip(bottom, m.width))
}

// statusBar returns the current buffer's name and line number, followed by each plugin's text.
func (e *editor) statusBar() string {
	b := e.currentBuffer()
	title := fmt.Sprintf(" %s:%d", b.name(), b.text.cursor.row+1)
	if b.modified() {
		title += " [+]"
	}
	parts := []string{title}
	for _, p := range e.plugins {
		// While a new result is being computed, the store still has the previous value.
		result := keyed.Get(b.status, p.statusKey())
		if result.Status == keyed.Failed {
			parts = append(parts, fmt.Sprintf("%s failed: %v", p.name, result.Err))
		} else if result.Value != "" {
			parts = append(parts, result.Value)
		}
	}
	return strings.Join(parts, " │ ")
}

// clip returns as much of an untrusted string as fits in width columns, made safe to draw. Its cost
// depends on the width, not on the length of the string.
func clip(s string, width int) string {
	maxBytes := max(width, 0) * maxBytesPerColumn
	s = s[:min(len(s), maxBytes)]
	return ansi.Truncate(printable(s), width, "")
}

// dropColumns removes the first n columns of a row. If that splits a wide character, a space
// replaces the half that remains.
func dropColumns(row string, n int) string {
	dropped := ansi.Truncate(row, n, "")
	splitsCharacter := ansi.StringWidth(dropped) != min(n, ansi.StringWidth(row))
	if splitsCharacter {
		return " " + ansi.TruncateLeft(row, n+1, "")
	}
	return ansi.TruncateLeft(row, n, "")
}

func pad(row string, width int) string {
	return row + strings.Repeat(" ", max(width-ansi.StringWidth(row), 0))
}

// printable expands tabs, and replaces invalid UTF-8 and every character that a terminal would
// interpret as a command.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r < ' ':
			return '␀' + r // Unicode has a picture for each ASCII control character.
		case unicode.IsControl(r), unicode.Is(unicode.Bidi_Control, r):
			return unicode.ReplacementChar
		}
		return r
	}, strings.ReplaceAll(s, "\t", "    "))
}
