package main

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf16"
)

// lines converts between byte offsets and the protocol's positions. The lines and
// columns of go/token will not do: they count bytes, ignore a lone \r, and obey
// //line directives.
type lines struct {
	text   string
	starts []int
}

func splitLines(text string) lines {
	starts := []int{0}
	for i := range len(text) {
		if text[i] == '\n' || text[i] == '\r' && !strings.HasPrefix(text[i+1:], "\n") {
			starts = append(starts, i+1)
		}
	}
	return lines{text, starts}
}

// line returns the text of a line, without its ending.
func (l lines) line(n int) string {
	if n == len(l.starts)-1 {
		return l.text[l.starts[n]:]
	}
	return strings.TrimRight(l.text[l.starts[n]:l.starts[n+1]], "\r\n")
}

// offset takes a position past the end of a line, or of the text, to be at that
// end, and one inside a surrogate pair to be before it.
func (l lines) offset(p position) int {
	if p.Line >= uint32(len(l.starts)) {
		return len(l.text)
	}
	start, line := l.starts[p.Line], l.line(int(p.Line))
	var units uint32
	for i, r := range line {
		if units += uint32(utf16.RuneLen(r)); units > p.Character {
			return start + i
		}
	}
	return start + len(line)
}

func (l lines) position(offset int) position {
	n, atStart := slices.BinarySearch(l.starts, offset)
	if !atStart {
		n--
	}
	p, line := position{Line: uint32(n)}, l.line(n)
	for _, r := range line[:min(offset-l.starts[n], len(line))] {
		p.Character += uint32(utf16.RuneLen(r))
	}
	return p
}

func (l lines) span(start, end int) span { return span{l.position(start), l.position(end)} }

// applyChanges makes each change to the result of the one before. A replace-all
// brings thousands, so each rewrites only its own lines.
func applyChanges(text string, changes []change) (string, error) {
	rows := splitRows(text)
	for _, c := range changes {
		if c.Range == nil {
			rows = splitRows(c.Text)
			continue
		}
		from, to, final := c.Range.Start, c.Range.End, uint32(len(rows)-1)
		first := max(min(from.Line, to.Line, final), 1) - 1 // a row early, whose \r may meet a new \n
		last := min(max(from.Line, to.Line), final)
		from.Line, to.Line = from.Line-first, to.Line-first

		l := splitLines(strings.Join(rows[first:last+1], ""))
		start, end := l.offset(from), l.offset(to)
		if start > end {
			return "", fmt.Errorf("the range %v ends before it starts", *c.Range)
		}
		edited := splitRows(l.text[:start] + c.Text + l.text[end:])
		if last < final {
			edited = edited[:len(edited)-1] // the empty start of the next row
		}
		rows = slices.Replace(rows, int(first), int(last)+1, edited...)
	}
	return strings.Join(rows, ""), nil
}

// splitRows returns the lines with their endings. The last has none.
func splitRows(text string) []string {
	bounds := append(splitLines(text).starts, len(text))
	rows := make([]string, len(bounds)-1)
	for i := range rows {
		rows[i] = text[bounds[i]:bounds[i+1]]
	}
	return rows
}
