package trace

import (
	"bufio"
	"bytes"
	"io"

	"github.com/baton/baton/internal/textfile"
)

// newLineScanner returns a scanner of the lines of r, as UTF-8. Its buffer also has room for a line
// end, so it may return a line slightly over maxLine, which the caller must check for.
func newLineScanner(r io.Reader) *bufio.Scanner {
	lines := bufio.NewScanner(textfile.NewReader(r))
	lines.Buffer(nil, maxLine+len("\r\n"))
	lines.Split(new(lineSplitter).split)
	return lines
}

// A lineSplitter ends a line at LF, CRLF or CR.
type lineSplitter struct {
	// searched is how many bytes of the next line are known to hold no line end.
	// Without it, a long line that arrives in small pieces would take quadratic time.
	searched int
}

// split is a [bufio.SplitFunc].
func (s *lineSplitter) split(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := len(data)
	if i := bytes.IndexAny(data[s.searched:], "\r\n"); i >= 0 {
		end = s.searched + i
	}
	rest := data[end:]
	mayContinue := len(rest) == 0 || string(rest) == "\r" // A final CR may be half of a CRLF.
	if len(data) == 0 || (mayContinue && !atEOF) {
		s.searched = end
		return 0, nil, nil
	}
	s.searched = 0
	if bytes.HasPrefix(rest, []byte("\r\n")) {
		return end + 2, data[:end], nil
	}
	return min(end+1, len(data)), data[:end], nil
}
