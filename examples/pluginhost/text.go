package main

import (
	"slices"
	"strings"

	"github.com/rivo/uniseg"
)

// A text is a list of lines with a cursor. It always has at least one line, and its bytes need not
// be valid UTF-8. The cursor moves by whole characters, that is, by grapheme clusters.
type text struct {
	lines   []string
	cursor  position
	version int // the number of edits so far
}

// A position is a place between two characters of a text.
type position struct {
	row    int
	offset int // in bytes, from the start of the line
}

// maxScanBytes limits how much of a line a cursor movement examines, so that a very long line does
// not make it slow.
const maxScanBytes = 4096

func newText(content string) *text { return &text{lines: strings.Split(content, "\n")} }

func (t *text) String() string { return strings.Join(t.lines, "\n") }

func (t *text) cursorLine() string { return t.lines[t.cursor.row] }

// inputCleaner converts the "\r" that terminals paste for a line break. It also replaces NUL, which
// would make readFile refuse the file.
var inputCleaner = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\x00", "␀")

func (t *text) insert(input string) { t.replaceToCursor(t.cursor, inputCleaner.Replace(input)) }

func (t *text) deleteBackward() {
	moved := *t
	moved.moveLeft()
	t.replaceToCursor(moved.cursor, "")
}

func (t *text) deleteForward() {
	start := t.cursor
	t.moveRight()
	t.replaceToCursor(start, "")
}

// replaceToCursor replaces the text between start and the cursor, and leaves the cursor after the
// replacement. The start must not be after the cursor.
func (t *text) replaceToCursor(start position, replacement string) {
	end := t.cursor
	if start == end && replacement == "" {
		return
	}
	before := t.lines[start.row][:start.offset]
	after := t.lines[end.row][end.offset:]

	newLines := strings.Split(before+replacement, "\n")
	last := len(newLines) - 1
	t.cursor = position{row: start.row + last, offset: len(newLines[last])}
	newLines[last] += after
	t.lines = slices.Replace(t.lines, start.row, end.row+1, newLines...)
	t.version++
}

func (t *text) moveToLineStart() { t.cursor.offset = 0 }

func (t *text) moveToLineEnd() { t.cursor.offset = len(t.cursorLine()) }

func (t *text) moveLeft() {
	if t.cursor.offset > 0 {
		t.cursor.offset = characterStart(t.cursorLine(), t.cursor.offset-1)
	} else if t.cursor.row > 0 {
		t.cursor.row--
		t.moveToLineEnd()
	}
}

func (t *text) moveRight() {
	if rest := t.cursorLine()[t.cursor.offset:]; rest != "" {
		char, _, _, _ := uniseg.FirstGraphemeClusterInString(rest, -1)
		t.cursor.offset += len(char)
	} else if t.cursor.row < len(t.lines)-1 {
		t.cursor.row++
		t.moveToLineStart()
	}
}

// moveRows moves the cursor down by n lines, or up if n is negative, keeping its screen column.
func (t *text) moveRows(n int) {
	beforeCursor := t.cursorLine()[:min(t.cursor.offset, maxScanBytes)]
	column := screenWidth(beforeCursor)
	t.cursor.row = min(max(t.cursor.row+n, 0), len(t.lines)-1)
	t.cursor.offset = offsetOfColumn(t.cursorLine(), column)
}

func screenWidth(s string) int { return uniseg.StringWidth(printable(s)) }

// offsetOfColumn returns the offset of the character that is drawn at a screen column, or the
// length of the line if it is too short.
func offsetOfColumn(line string, column int) int {
	offset, width := 0, 0
	chars := uniseg.NewGraphemes(line)
	for chars.Next() {
		width += screenWidth(chars.Str())
		if width > column {
			break
		}
		offset += len(chars.Str())
	}
	return offset
}

// characterStart returns the offset of the character that contains the byte at index.
func characterStart(line string, index int) int {
	start := max(index-maxScanBytes, 0)
	state := -1
	for start < len(line) {
		var char string
		char, _, _, state = uniseg.FirstGraphemeClusterInString(line[start:], state)
		if start+len(char) > index {
			break
		}
		start += len(char)
	}
	return start
}
