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
	for name, test := range map[string]struct {
		text    string
		changes []change
		want    string
	}{
		"no range replaces all":          {"old", []change{{nil, "new"}}, "new"},
		"an astral character is two":     {"a𐐀b", []change{{at(0, 3, 0, 4), "X"}}, "a𐐀X"},
		"any other is one":               {"é世b", []change{{at(0, 2, 0, 3), "X"}}, "é世X"},
		"a pair is never split":          {"a𐐀b", []change{{at(0, 2, 0, 2), "X"}}, "aX𐐀b"},
		"a byte order mark is one":       {"\ufeffab", []change{{at(0, 1, 0, 2), "X"}}, "\ufeffXb"},
		"CRLF is one line ending":        {"a\r\nb\r\nc", []change{{at(0, 1, 2, 0), "X"}}, "aXc"},
		"a lone CR ends a line":          {"a\rb\r\r\nc", []change{{at(1, 0, 3, 0), "X"}}, "a\rXc"},
		"past the end of a line":         {"a\r\nb", []change{{at(0, 2, 0, 99), "X"}}, "aX\r\nb"},
		"past the end of the text":       {"a\nb", []change{{at(1, 0, 1<<31, 5), "X"}}, "a\nX"},
		"after the last line ending":     {"a\n", []change{{at(1, 0, 1, 0), "X"}}, "a\nX"},
		"in an empty text":               {"", []change{{at(0, 0, 0, 0), "X"}}, "X"},
		"each applies to the one before": {"", []change{{nil, "a\r"}, {at(1, 0, 1, 0), "\nb"}, {at(1, 0, 1, 1), "X"}}, "a\r\nX"},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := applyChanges(test.text, test.changes)
			require.NoError(t, err)
			require.Equal(t, test.want, got)
		})
	}
}

func TestChangesAgreeWithSplicingTheWholeText(t *testing.T) {
	texts := rapid.StringOf(rapid.RuneFrom([]rune("a\r\n😀")))
	rapid.Check(t, func(t *rapid.T) {
		number := func() uint32 { return rapid.Uint32Range(0, 6).Draw(t, "number") }
		text := texts.Draw(t, "text")
		want := text
		var changes []change
		for range 5 {
			c, l := change{at(number(), number(), number(), number()), texts.Draw(t, "new")}, splitLines(want)
			start, end := l.offset(c.Range.Start), l.offset(c.Range.End)
			got, err := applyChanges(text, append(changes, c))
			if start > end {
				require.Error(t, err)
				continue
			}
			want, changes = want[:start]+c.Text+want[end:], append(changes, c)
			require.NoError(t, err)
			require.Equal(t, want, got)
		}
	})
}

// It counts bytes, since time depends on how busy the machine is.
func TestAReplaceAllDoesNotCopyTheTextForEachChange(t *testing.T) {
	const count = 2000
	text := strings.Repeat("var old = \"some ordinary text\"\n", count)
	var changes []change
	for line := range uint32(count) {
		changes = append(changes, change{at(line, 4, line, 7), "renamed"})
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	got, err := applyChanges(text, changes)
	runtime.ReadMemStats(&after)
	require.NoError(t, err)
	require.Equal(t, strings.ReplaceAll(text, "old", "renamed"), got)
	require.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(100*len(text)))
}

func TestPositionsAgreeWithRealUTF16(t *testing.T) {
	lineEnding := regexp.MustCompile("\r\n|\r|\n")
	texts := rapid.StringOf(rapid.RuneFrom([]rune("a\r\né世😀\ufeff\u2028")))
	rapid.Check(t, func(t *rapid.T) {
		before, after := texts.Draw(t, "before"), texts.Draw(t, "after")
		l, offset := splitLines(before+after), len(before)
		if strings.HasSuffix(before, "\r") && strings.HasPrefix(after, "\n") {
			before = before[:len(before)-1] // no position lies inside CRLF
		}
		split := lineEnding.Split(before, -1)
		want := position{uint32(len(split) - 1), uint32(len(utf16.Encode([]rune(split[len(split)-1]))))}
		require.Equal(t, want, l.position(offset))
		require.Equal(t, len(before), l.offset(want))
	})
}
