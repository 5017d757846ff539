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

// NewReader returns r's text as UTF-8 with no byte-order mark. It recognizes UTF-16 by its
// mark, or by a first character that is ASCII.
func NewReader(r io.Reader) io.Reader {
	in := bufio.NewReader(r)
	head, err := in.Peek(3)
	if err != nil && !errors.Is(err, io.EOF) {
		return failedReader{err}
	}
	utf16Order, markSize := detectEncoding(head)
	_, _ = in.Discard(markSize) // This cannot fail, since Peek has buffered the bytes.
	if utf16Order == nil {
		return in
	}
	return &utf16Reader{in: in, order: utf16Order}
}

// detectEncoding examines the first bytes of a text. It returns the byte order if the text is
// UTF-16, or nil if it is UTF-8, and the size of its byte-order mark.
func detectEncoding(head []byte) (utf16Order binary.ByteOrder, markSize int) {
	switch {
	case bytes.HasPrefix(head, []byte("\xef\xbb\xbf")):
		return nil, 3
	case bytes.HasPrefix(head, []byte("\xff\xfe")):
		return binary.LittleEndian, 2
	case bytes.HasPrefix(head, []byte("\xfe\xff")):
		return binary.BigEndian, 2
	case len(head) > 1 && head[0] != 0 && head[1] == 0:
		return binary.LittleEndian, 0
	case len(head) > 1 && head[0] == 0 && head[1] != 0:
		return binary.BigEndian, 0
	}
	return nil, 0
}

// A failedReader returns the same error from every read.
type failedReader struct{ err error }

func (r failedReader) Read([]byte) (int, error) { return 0, r.err }

// A utf16Reader converts UTF-16 to UTF-8.
type utf16Reader struct {
	in      *bufio.Reader
	order   binary.ByteOrder
	decoded bytes.Buffer // UTF-8 that has yet to be read
	err     error        // returned once decoded is empty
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

// decodeRune moves one character from the input to u.decoded, or sets u.err. An unpaired surrogate
// becomes U+FFFD, and an odd byte at the end is dropped.
func (u *utf16Reader) decodeRune() {
	units, err := u.in.Peek(4)
	if len(units) < 2 || err != nil && !errors.Is(err, io.EOF) {
		u.err = err
		return
	}
	r := rune(u.order.Uint16(units))
	size := 2
	if len(units) == 4 && utf16.IsSurrogate(r) {
		second := rune(u.order.Uint16(units[2:]))
		r = utf16.DecodeRune(r, second)
		if r != utf8.RuneError {
			size = 4
		}
	}
	u.decoded.WriteRune(r)
	_, _ = u.in.Discard(size) // This cannot fail, since Peek has buffered the bytes.
}
