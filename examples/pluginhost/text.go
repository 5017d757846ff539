package main

import (
	"slices"
	"strings"

	"github.com/rivo/uniseg"
)

// A text is lines with a cursor. It has at least one line, and its bytes need not be UTF-8.
type text struct {
	lines   []string
	row, at int // the cursor: at is a byte offset, between two characters
	version int // counts the edits
}

func newText(content string) *text { return &text{lines: strings.Split(content, "\n")} }

func (t *text) String() string { return strings.Join(t.lines, "\n") }

// Terminals paste a line break as "\r". A zero byte would make the file one that we refuse.
var asText = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\x00", "␀")

func (t *text) insert(typed string) { t.replace(t.row, t.at, asText.Replace(typed)) }

// replace replaces what is between a position and the cursor, which is not before it.
func (t *text) replace(row, at int, with string) {
	if row == t.row && at == t.at && with == "" {
		return
	}
	lines, rest := strings.Split(t.lines[row][:at]+with, "\n"), t.lines[t.row][t.at:]
	last := len(lines) - 1
	t.at, lines[last] = len(lines[last]), lines[last]+rest
	t.lines = slices.Replace(t.lines, row, t.row+1, lines...)
	t.row = row + last
	t.version++
}

func (t *text) backspace() {
	before := *t
	before.left()
	t.replace(before.row, before.at, "")
}

func (t *text) delete() {
	row, at := t.row, t.at
	t.right()
	t.replace(row, at, "")
}

func (t *text) home() { t.at = 0 }

func (t *text) end() { t.at = len(t.lines[t.row]) }

func (t *text) left() {
	if t.at > 0 {
		t.at = boundaryAtOrBefore(t.lines[t.row], t.at-1)
	} else if t.row > 0 {
		t.row--
		t.end()
	}
}

func (t *text) right() {
	if rest := t.lines[t.row][t.at:]; rest != "" {
		char, _, _, _ := uniseg.FirstGraphemeClusterInString(rest, -1)
		t.at += len(char)
	} else if t.row < len(t.lines)-1 {
		t.row, t.at = t.row+1, 0
	}
}

// moveRows keeps the cursor's column.
func (t *text) moveRows(n int) {
	columns := uniseg.StringWidth(printable(t.lines[t.row][:min(t.at, farthest)]))
	t.row, t.at = min(max(t.row+n, 0), len(t.lines)-1), 0
	for chars := uniseg.NewGraphemes(t.lines[t.row]); chars.Next(); t.at += len(chars.Str()) {
		if columns -= uniseg.StringWidth(printable(chars.Str())); columns < 0 {
			break
		}
	}
}

// farthest is how many bytes a move reads, so that a very long line costs no more.
const farthest = 4096

func boundaryAtOrBefore(line string, limit int) (at int) {
	at = max(limit-farthest, 0)
	line = line[at:]
	for char, state := "", -1; line != ""; at += len(char) {
		if char, line, _, state = uniseg.FirstGraphemeClusterInString(line, state); at+len(char) > limit {
			break
		}
	}
	return at
}
