package main

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf16"
)

// A lineIndex converts between byte offsets in a text and the protocol's positions. The lines and
// columns of go/token cannot be used for that: they count bytes instead of UTF-16 code units, they
// ignore a lone \r, and they obey //line directives.
type lineIndex struct {
	text   string
	starts []int // the offset of the start of each line
}

func newLineIndex(text string) lineIndex {
	starts := []int{0}
	for i := range len(text) {
		isLoneCR := text[i] == '\r' && !strings.HasPrefix(text[i+1:], "\n")
		if text[i] == '\n' || isLoneCR {
			starts = append(starts, i+1)
		}
	}
	return lineIndex{text: text, starts: starts}
}

// line returns the text of line n, without its line ending.
func (x lineIndex) line(n int) string {
	if n == len(x.starts)-1 {
		return x.text[x.starts[n]:]
	}
	return strings.TrimRight(x.text[x.starts[n]:x.starts[n+1]], "\r\n")
}

// offset returns the byte offset of p. A position past the end of a line, or of the text, is moved
// back to that end. A position inside a surrogate pair is moved back to the start of the pair.
func (x lineIndex) offset(p position) int {
	if p.Line >= uint32(len(x.starts)) {
		return len(x.text)
	}
	start := x.starts[p.Line]
	line := x.line(int(p.Line))
	var units uint32
	for i, r := range line {
		units += uint32(utf16.RuneLen(r))
		if units > p.Character {
			return start + i
		}
	}
	return start + len(line)
}

// position returns the position of a byte offset.
func (x lineIndex) position(offset int) position {
	n, atLineStart := slices.BinarySearch(x.starts, offset)
	if !atLineStart {
		n--
	}
	line := x.line(n)
	column := min(offset-x.starts[n], len(line))
	p := position{Line: uint32(n)}
	for _, r := range line[:column] {
		p.Character += uint32(utf16.RuneLen(r))
	}
	return p
}

// textRange returns the range between two byte offsets.
func (x lineIndex) textRange(start, end int) textRange {
	return textRange{Start: x.position(start), End: x.position(end)}
}

// applyChanges applies each change to the result of the previous one. A replace-all in the editor
// can send thousands of changes, so the text is split into lines and each change rewrites only the
// lines that it touches.
func applyChanges(text string, changes []change) (string, error) {
	lines := splitLines(text)
	for _, c := range changes {
		if c.Range == nil {
			lines = splitLines(c.Text)
			continue
		}
		var err error
		lines, err = replaceRange(lines, *c.Range, c.Text)
		if err != nil {
			return "", err
		}
	}
	return strings.Join(lines, ""), nil
}

// replaceRange replaces the range r of lines with newText, and returns the new lines.
func replaceRange(lines []string, r textRange, newText string) ([]string, error) {
	// Find the first and last lines to rewrite. Start a line early, because a \r at the end of that
	// line and a \n at the start of newText would form a single line ending.
	lastInText := uint32(len(lines) - 1)
	first := min(r.Start.Line, r.End.Line, lastInText)
	if first > 0 {
		first--
	}
	last := min(max(r.Start.Line, r.End.Line), lastInText)

	old := newLineIndex(strings.Join(lines[first:last+1], ""))
	start := old.offset(position{Line: r.Start.Line - first, Character: r.Start.Character})
	end := old.offset(position{Line: r.End.Line - first, Character: r.End.Character})
	if start > end {
		return nil, fmt.Errorf("the range %v ends before it starts", r)
	}

	edited := splitLines(old.text[:start] + newText + old.text[end:])
	if last < lastInText {
		// The edited text ends in a line ending, so its last "line" is empty and is not a real one.
		edited = edited[:len(edited)-1]
	}
	return slices.Replace(lines, int(first), int(last)+1, edited...), nil
}

// splitLines returns the lines of text with their line endings. The last line never has one.
func splitLines(text string) []string {
	bounds := append(newLineIndex(text).starts, len(text))
	lines := make([]string, len(bounds)-1)
	for i := range lines {
		lines[i] = text[bounds[i]:bounds[i+1]]
	}
	return lines
}
