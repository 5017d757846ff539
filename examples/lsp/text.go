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

// applyChanges makes each change to the result of the one before.
func applyChanges(text string, changes []change) (string, error) {
	for _, c := range changes {
		start, end := 0, len(text)
		if c.Range != nil {
			l := splitLines(text)
			if start, end = l.offset(c.Range.Start), l.offset(c.Range.End); start > end {
				return "", fmt.Errorf("the range %v ends before it starts", *c.Range)
			}
		}
		text = text[:start] + c.Text + text[end:]
	}
	return text, nil
}
