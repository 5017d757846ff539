package main

import (
	"io"
	"io/fs"
	"os"
	"regexp"
	"strconv"
	"strings"
)

// escapeIfTerminal returns a writer for f. If f is a terminal, the writer escapes control
// characters, so that a file's name or contents cannot send commands to it.
func escapeIfTerminal(f *os.File) io.Writer {
	if info, err := f.Stat(); err == nil && info.Mode()&fs.ModeCharDevice != 0 {
		return escapingWriter{f}
	}
	return f
}

// An escapingWriter writes control characters as Go escape sequences.
type escapingWriter struct{ out io.Writer }

// controlChar matches a byte of invalid UTF-8, or a control character other than tab and newline.
var controlChar = regexp.MustCompile(`[\x00-\x08\x0b-\x1f\x7f-\x9f\x{fffd}]`)

func (w escapingWriter) Write(p []byte) (int, error) {
	text := strings.ReplaceAll(string(p), "\r\n", "\n")
	text = controlChar.ReplaceAllStringFunc(text, escape)
	if _, err := io.WriteString(w.out, text); err != nil {
		return 0, err
	}
	return len(p), nil
}

func escape(char string) string { return strings.Trim(strconv.Quote(char), `"`) }
