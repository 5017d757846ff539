package main

import (
	"fmt"
	"strings"
	"unicode"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"

	"github.com/baton/baton/host/keyed"
)

const (
	reverse, red, faint, plain = "\x1b[7m", "\x1b[31m", "\x1b[2m", "\x1b[m"

	maxStoppedRows = 5
	bytesPerColumn = 32 // enough for the longest emoji
)

func (m *model) View() tea.View {
	b, footer := m.buffer(), m.footer()
	rows, width := max(m.height-len(footer), 1), m.width
	var pane []string
	if m.pane != nil {
		width, pane = m.width/2, m.pane.lines
	}

	cursorRow, column := b.cursorRow(width)
	b.top = max(min(b.top, b.row), b.row-rows+1)
	screen := make([]string, rows, rows+len(footer))
	for i := range screen {
		if row := b.top + i; row == b.row {
			screen[i] = cursorRow
		} else if row < len(b.lines) {
			screen[i] = clip(b.lines[row], width)
		}
		if m.pane != nil {
			screen[i] = pad(screen[i], width) + faint + "│" + plain
		}
		if i < len(pane) {
			screen[i] += clip(pane[i], m.width-width-1)
		}
	}

	view := tea.NewView(strings.Join(append(screen, footer...), "\n"))
	view.AltScreen, view.Cursor = true, tea.NewCursor(column, b.row-b.top)
	if m.prompt != nil {
		_, column = m.prompt.cursorRow(m.width - 2)
		view.Cursor = tea.NewCursor(2+column, m.height-1)
	}
	return view
}

// cursorRow draws the cursor's line, which alone scrolls sideways, and only around the cursor.
func (t *text) cursorRow(width int) (row string, column int) {
	line, from := t.lines[t.row], max(t.at-max(width, 0)*bytesPerColumn, 0)
	column = ansi.StringWidth(printable(line[from:t.at]))
	skipped := 0
	if column >= width {
		skipped = column - max(width, 0)*2/3
	}
	return skipColumns(clip(line[from:], skipped+width), skipped), column - skipped
}

// footer has the plugins that were stopped, the status bar, and the message or the prompt.
func (m *model) footer() (rows []string) {
	for _, p := range m.plugins {
		if p.failure != nil && len(rows) < maxStoppedRows {
			rows = append(rows, red+clip(fmt.Sprintf("plugin %s stopped: %v", p.name, p.failure), m.width)+plain)
		}
	}
	last := m.message
	if m.prompt != nil {
		last, _ = m.prompt.cursorRow(m.width - 2)
		last = "> " + last
	}
	return append(rows, reverse+pad(clip(m.statusBar(), m.width), m.width)+plain, clip(last, m.width))
}

func (m *model) statusBar() string {
	b := m.buffer()
	parts := []string{fmt.Sprintf(" %s:%d", b.name(), b.row+1)}
	if b.modified() {
		parts[0] += " [+]"
	}
	for _, p := range m.plugins {
		// While a result loads, the one before it stays up.
		if r := keyed.Get(b.status, p.key()); r.Status == keyed.Failed {
			parts = append(parts, fmt.Sprintf("%s failed: %v", p.name, r.Err))
		} else if r.Value != "" {
			parts = append(parts, r.Value)
		}
	}
	return strings.Join(parts, " │ ")
}

// clip makes the start of anyone's text safe to draw. Its cost does not depend on the rest.
func clip(text string, width int) string {
	return ansi.Truncate(printable(text[:min(len(text), max(width, 0)*bytesPerColumn)]), width, "")
}

// skipColumns leaves a space for half of a wide character.
func skipColumns(row string, n int) string {
	if ansi.StringWidth(ansi.Truncate(row, n, "")) == min(n, ansi.StringWidth(row)) {
		return ansi.TruncateLeft(row, n, "")
	}
	return " " + ansi.TruncateLeft(row, n+1, "")
}

func pad(row string, width int) string {
	return row + strings.Repeat(" ", max(width-ansi.StringWidth(row), 0))
}

// printable replaces whatever a terminal would act on, and bytes that are not UTF-8.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r < ' ':
			return '␀' + r
		case unicode.IsControl(r), unicode.Is(unicode.Bidi_Control, r):
			return unicode.ReplacementChar
		}
		return r
	}, strings.ReplaceAll(text, "\t", "    "))
}
