package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestSyntaxErrorRanges(t *testing.T) {
	tests := []struct {
		name string
		text string
		want *textRange
	}{
		{"on an astral character", "package p\nvar s = /*😀*/ 😀", newRange(1, 15, 1, 17)},
		{"after CRLF", "package p\r\n\r\nvar s = ?\r\n", newRange(2, 8, 2, 9)},
		{"after a lone CR", "package p;\r\rvar s = ?", newRange(2, 8, 2, 9)},
		{"after a byte order mark", "\ufeffpackage ?", newRange(0, 9, 0, 10)},
		{"after a line directive", "package p\n//line other.y:500:7\nvar s = ?", newRange(2, 8, 2, 9)},
		{"at the end of a line", "package p\r\nvar s\r\n", newRange(1, 5, 1, 5)},
		{"at the end of the text", "package p\nfunc f() {\n", newRange(2, 0, 2, 0)},
		{"in an empty text", "", newRange(0, 0, 0, 0)},
		{"first in the text", "package p\n//line z.y:1\nvar = 1\n//line a.y:9\nvar = 2\n", newRange(2, 4, 2, 5)},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			found := syntaxErrors(test.text)
			require.NotEmpty(t, found)
			require.Equal(t, *test.want, found[0].Range)
		})
	}
}

// describeSymbols returns "container.name kind range" for each symbol.
func describeSymbols(found []symbol) []string {
	var described []string
	for _, s := range found {
		described = append(described, fmt.Sprintf("%s.%s %d %v", s.ContainerName, s.Name, s.Kind, s.Location.Range))
	}
	return described
}

func TestFindSymbols(t *testing.T) {
	const text = `package p
import "fmt"
const /*😀*/ One, _ = 1, 2
//line other.y:100
var ( two, 𐐀 int )
type Pair[K, V any] struct{ field K }
type Doer interface{ Do() }
func (p *Pair[K, V]) Done() { var local int }
func free() {}
`
	require.Equal(t, []string{
		"p.One 14 {{2 13} {2 16}}",
		"p.two 13 {{4 6} {4 9}}",
		"p.𐐀 13 {{4 11} {4 13}}",
		"p.Pair 5 {{5 5} {5 9}}",
		"p.Doer 11 {{6 5} {6 9}}",
		"p.Pair.Done 6 {{7 21} {7 25}}",
		"p.free 12 {{8 5} {8 9}}",
	}, describeSymbols(findSymbols("", text, "")))
	require.Equal(t, []string{
		"p.One 14 {{2 13} {2 16}}",
		"p.Pair.Done 6 {{7 21} {7 25}}",
	}, describeSymbols(findSymbols("", text, "oNE")))
	require.Empty(t, findSymbols("", text, "local"))
}

func TestFindSymbolsSurvivesManyErrors(t *testing.T) {
	text := "package p\n" + strings.Repeat("var _ = ?\n", 30) + "type Last int"
	require.Equal(t, []string{"p.Last 5 {{31 5} {31 9}}"}, describeSymbols(findSymbols("", text, "last")))
}

func TestSyntaxRangesLieInTheTextForAnyInput(t *testing.T) {
	words := rapid.SampledFrom([]string{
		"func ", "type ", "var ", "const ", "(", ")", "{", "}", "[", "]", "*", ",", "=", "x", "𐐀", " ",
		"\n", "\r", "`", `"`, "/*", "//line a:1\n", "\xff", "\x00",
	})
	rapid.Check(t, func(t *rapid.T) {
		text := "package p\n" + strings.Join(rapid.SliceOf(words).Draw(t, "words"), "")
		index := newLineIndex(text)
		for _, d := range syntaxErrors(text) {
			require.Equal(t, d.Range, index.textRange(index.offset(d.Range.Start), index.offset(d.Range.End)))
		}
		for _, s := range findSymbols("", text, "") {
			r := s.Location.Range
			require.Equal(t, s.Name, text[index.offset(r.Start):index.offset(r.End)])
		}
	})
}
