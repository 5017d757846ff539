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
)

func (m *model) View() tea.View {
	b, footer := m.buffer(), m.footer()
	rows, width := max(m.height-len(footer), 1), m.width
	var pane []string
	if m.pane != nil {
		width, pane = m.width/2, m.pane.lines
	}

	column := ansi.StringWidth(printable(b.lines[b.row][:b.at]))
	b.top = max(min(b.top, b.row), b.row-rows+1)
	b.leftmost = max(min(b.leftmost, column), column-max(width, 1)+1)
	screen := make([]string, rows, rows+len(footer))
	for i := range screen {
		if row := b.top + i; row < len(b.lines) {
			screen[i] = skipColumns(clip(b.lines[row], b.leftmost+width), b.leftmost)
		}
		if m.pane != nil {
			screen[i] = pad(screen[i], width) + faint + "│" + plain
		}
		if i < len(pane) {
			screen[i] += clip(pane[i], m.width-width-1)
		}
	}

	view := tea.NewView(strings.Join(append(screen, footer...), "\n"))
	view.AltScreen, view.Cursor = true, tea.NewCursor(column-b.leftmost, b.row-b.top)
	if m.prompt != nil {
		view.Cursor = tea.NewCursor(2+ansi.StringWidth(printable(m.prompt.lines[0][:min(m.prompt.at, len(m.prompt.lines[0]))])), m.height-1)
	}
	return view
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
		last = "> " + m.prompt.String()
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
	const bytesPerColumn = 32 // enough for the longest emoji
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
