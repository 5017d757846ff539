// Package sanitize escapes and shortens text from users, so that what Baton prints cannot
// act on a terminal.
package sanitize

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// isUnprintable reports whether r must be escaped. An invalid byte decodes as utf8.RuneError.
func isUnprintable(r rune) bool { return !strconv.IsPrint(r) || r == utf8.RuneError }

// Text returns text on one line, quoted if a terminal might act on it.
func Text(text string) string {
	if strings.ContainsFunc(text, isUnprintable) {
		return strconv.Quote(text)
	}
	return text
}

// Block keeps the line breaks and tabs of text, and escapes whatever else a terminal might act on.
func Block(text string) string {
	var block strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if r == '\n' || r == '\t' || !isUnprintable(r) {
			block.WriteRune(r)
		} else {
			quoted := strconv.Quote(text[:size])
			block.WriteString(strings.Trim(quoted, `"`))
		}
		text = text[size:]
	}
	return block.String()
}

// Labels returns " [key=value ...]" in the order of the keys, or "" for none.
func Labels(labels map[string]string) string {
	if len(labels) == 0 {
		return ""
	}
	var pairs []string
	for _, key := range slices.Sorted(maps.Keys(labels)) {
		pairs = append(pairs, Text(key)+"="+Text(labels[key]))
	}
	return " [" + strings.Join(pairs, " ") + "]"
}

// Clip cuts text to at most limit bytes, between characters, and adds "…" if it cut anything.
func Clip(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	// Move back to the start of a character. The count bounds the search in invalid UTF-8.
	for back := 1; back < utf8.UTFMax && limit > 0 && !utf8.RuneStart(text[limit]); back++ {
		limit--
	}
	return text[:limit] + "…"
}
