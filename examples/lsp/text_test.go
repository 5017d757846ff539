package main

import (
	"regexp"
	"runtime"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestApplyChanges(t *testing.T) {
	tests := []struct {
		name    string
		text    string
		changes []change
		want    string
	}{
		{"no range replaces all", "old", []change{{nil, "new"}}, "new"},
		{"an astral character is two units", "a𐐀b", []change{{newRange(0, 3, 0, 4), "X"}}, "a𐐀X"},
		{"any other character is one unit", "é世b", []change{{newRange(0, 2, 0, 3), "X"}}, "é世X"},
		{"a surrogate pair is never split", "a𐐀b", []change{{newRange(0, 2, 0, 2), "X"}}, "aX𐐀b"},
		{"a byte order mark is one unit", "\ufeffab", []change{{newRange(0, 1, 0, 2), "X"}}, "\ufeffXb"},
		{"CRLF is one line ending", "a\r\nb\r\nc", []change{{newRange(0, 1, 2, 0), "X"}}, "aXc"},
		{"a lone CR ends a line", "a\rb\r\r\nc", []change{{newRange(1, 0, 3, 0), "X"}}, "a\rXc"},
		{"past the end of a line", "a\r\nb", []change{{newRange(0, 2, 0, 99), "X"}}, "aX\r\nb"},
		{"past the end of the text", "a\nb", []change{{newRange(1, 0, 1<<31, 5), "X"}}, "a\nX"},
		{"after the last line ending", "a\n", []change{{newRange(1, 0, 1, 0), "X"}}, "a\nX"},
		{"in an empty text", "", []change{{newRange(0, 0, 0, 0), "X"}}, "X"},
		{
			"each change applies to the result of the last", "",
			[]change{{nil, "a\r"}, {newRange(1, 0, 1, 0), "\nb"}, {newRange(1, 0, 1, 1), "X"}},
			"a\r\nX",
		},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			got, err := applyChanges(test.text, test.changes)
			require.NoError(t, err)
			require.Equal(t, test.want, got)
		})
	}
}

func TestApplyChangesAgreesWithSplicingTheWholeText(t *testing.T) {
	texts := rapid.StringOf(rapid.RuneFrom([]rune("a\r\n😀")))
	rapid.Check(t, func(t *rapid.T) {
		number := func() uint32 { return rapid.Uint32Range(0, 6).Draw(t, "number") }
		text := texts.Draw(t, "text")
		want := text
		var changes []change
		for range 5 {
			c := change{Range: newRange(number(), number(), number(), number()), Text: texts.Draw(t, "new")}
			index := newLineIndex(want)
			start, end := index.offset(c.Range.Start), index.offset(c.Range.End)
			got, err := applyChanges(text, append(changes, c))
			if start > end {
				require.Error(t, err)
				continue
			}
			want = want[:start] + c.Text + want[end:]
			changes = append(changes, c)
			require.NoError(t, err)
			require.Equal(t, want, got)
		}
	})
}

// This test measures allocation instead of time, which depends on how busy the machine is.
func TestApplyChangesDoesNotCopyTheTextForEachChange(t *testing.T) {
	const count = 2000
	text := strings.Repeat("var old = \"some ordinary text\"\n", count)
	var changes []change
	for line := range uint32(count) {
		changes = append(changes, change{newRange(line, 4, line, 7), "renamed"})
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	got, err := applyChanges(text, changes)
	runtime.ReadMemStats(&after)
	require.NoError(t, err)
	require.Equal(t, strings.ReplaceAll(text, "old", "renamed"), got)
	require.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(100*len(text)))
}

func TestLineIndexAgreesWithUTF16Encoding(t *testing.T) {
	lineEnding := regexp.MustCompile("\r\n|\r|\n")
	texts := rapid.StringOf(rapid.RuneFrom([]rune("a\r\né世😀\ufeff\u2028")))
	rapid.Check(t, func(t *rapid.T) {
		before, after := texts.Draw(t, "before"), texts.Draw(t, "after")
		index := newLineIndex(before + after)
		offset := len(before)
		if strings.HasSuffix(before, "\r") && strings.HasPrefix(after, "\n") {
			before = before[:len(before)-1] // No position lies inside a CRLF.
		}
		lines := lineEnding.Split(before, -1)
		last := len(lines) - 1
		units := utf16.Encode([]rune(lines[last]))
		want := position{Line: uint32(last), Character: uint32(len(units))}
		require.Equal(t, want, index.position(offset))
		require.Equal(t, len(before), index.offset(want))
	})
}
