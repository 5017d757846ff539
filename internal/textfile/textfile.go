// Package textfile reads text in the encodings that editors and shells save it in.
package textfile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"unicode/utf16"
	"unicode/utf8"
)

// NewReader returns r's text as UTF-8 with no byte-order mark. It knows UTF-16 by
// its mark, or by a first character that is ASCII.
func NewReader(r io.Reader) io.Reader {
	in := bufio.NewReader(r)
	head, err := in.Peek(3)
	skip, order := 0, binary.ByteOrder(nil)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return failedReader{err}
	case bytes.HasPrefix(head, []byte("\xef\xbb\xbf")):
		skip = 3
	case bytes.HasPrefix(head, []byte("\xff\xfe")):
		skip, order = 2, binary.LittleEndian
	case bytes.HasPrefix(head, []byte("\xfe\xff")):
		skip, order = 2, binary.BigEndian
	case len(head) > 1 && head[0] != 0 && head[1] == 0:
		order = binary.LittleEndian
	case len(head) > 1 && head[0] == 0 && head[1] != 0:
		order = binary.BigEndian
	}
	_, _ = in.Discard(skip) // Peek has buffered them
	if order == nil {
		return in
	}
	return &utf16Reader{in: in, order: order}
}

type failedReader struct{ err error }

func (r failedReader) Read([]byte) (int, error) { return 0, r.err }

type utf16Reader struct {
	in      *bufio.Reader
	order   binary.ByteOrder
	decoded bytes.Buffer
	err     error
}

func (u *utf16Reader) Read(p []byte) (int, error) {
	for u.err == nil && u.decoded.Len() < len(p) {
		u.decodeRune()
	}
	if u.decoded.Len() == 0 {
		return 0, u.err
	}
	return u.decoded.Read(p)
}

// decodeRune drops a last character that is cut short.
func (u *utf16Reader) decodeRune() {
	units, err := u.in.Peek(4)
	if len(units) < 2 || err != nil && !errors.Is(err, io.EOF) {
		u.err = err
		return
	}
	r, size := rune(u.order.Uint16(units)), 2
	if len(units) == 4 && utf16.IsSurrogate(r) {
		if r = utf16.DecodeRune(r, rune(u.order.Uint16(units[2:]))); r != utf8.RuneError {
			size = 4
		}
	}
	u.decoded.WriteRune(r)
	_, _ = u.in.Discard(size) // Peek has buffered them
}
