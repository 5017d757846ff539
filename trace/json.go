package trace

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"unicode/utf16"

	"github.com/baton/baton/internal/sanitize"
)

// marshal returns JSON that is safe in a web page and on a terminal. Package json escapes markup,
// but not DEL, C1 controls or direction marks.
func marshal[T any](value T) []byte {
	text, err := json.Marshal(value)
	if err != nil {
		panic("trace: " + err.Error()) // Only this package's types are passed, and they all marshal.
	}
	needsEscape := func(r rune) bool { return r > '~' && !strconv.IsPrint(r) }
	if !bytes.ContainsFunc(text, needsEscape) {
		return text
	}
	safe := make([]byte, 0, len(text))
	for _, r := range string(text) {
		if strconv.IsPrint(r) {
			safe = append(safe, string(r)...)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			safe = fmt.Appendf(safe, `\u%04x`, unit)
		}
	}
	return safe
}

// errBrokenJSON matches the error for a line that is not valid JSON, perhaps since it was cut off.
var errBrokenJSON = errors.New("broken JSON")

// maxQuoted is the most bytes of a file that an error about a line quotes.
const maxQuoted = 40

// unmarshal decodes a line of a trace, which must not be empty. Its errors are safe to print.
func unmarshal[T any](line []byte, into *T) error {
	// A crash can leave zero bytes at the end of a file, so those count as a line that was cut off.
	if line[0] != '{' && line[0] != 0 {
		return fmt.Errorf("not an event: %q", sanitize.Clip(string(line), maxQuoted))
	}
	err := json.Unmarshal(line, into)
	if typeErr, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		value := sanitize.Text(sanitize.Clip(typeErr.Value, maxQuoted))
		return fmt.Errorf("the field %q cannot be this %s", typeErr.Field, value)
	}
	if _, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("%w: %w", errBrokenJSON, err)
	}
	if err != nil {
		// The error for an invalid time quotes the file without escaping it.
		return errors.New(sanitize.Block(sanitize.Clip(err.Error(), maxExcerpt)))
	}
	return nil
}
