package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"unicode/utf8"
)

// chunkSize is how much is read at a time. As in GNU grep, a NUL byte makes a
// file binary from the chunk that it is in.
const chunkSize = 96 << 10

// A scanner finds the matching lines of a file. It blocks, and knows nothing of tasks.
type scanner struct {
	pattern *regexp.Regexp
	path    string
	file    io.Reader
	text    []byte // read but not yet searched: the start of a line
	line    int
	matched bool
	done    bool
}

func (s *scanner) reset(path string, file io.Reader) {
	*s = scanner{pattern: s.pattern, path: path, file: file, text: s.text[:0]}
}

// next reads a chunk, and returns the output for the lines that it completes.
func (s *scanner) next(context.Context) (output []string, err error) {
	carried := len(s.text)
	s.text = slices.Grow(s.text, chunkSize)
	chunk := s.text[carried : carried+chunkSize]
	n, err := io.ReadFull(s.file, chunk)
	s.text, chunk = s.text[:carried+n], chunk[:n]
	if bytes.IndexByte(chunk, 0) >= 0 {
		s.done = true
		return nil, nil
	}

	end := 0
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		s.done, end, err = true, len(s.text), nil
	} else if newline := bytes.LastIndexByte(chunk, '\n'); newline >= 0 {
		end = carried + newline + 1
	} else {
		return nil, err
	}
	for line := range bytes.Lines(s.text[:end]) {
		s.line++
		if line = bytes.TrimSuffix(line, []byte("\n")); s.pattern.Match(line) {
			s.matched = true
			if utf8.Valid(line) { // grep counts any other line as binary
				output = append(output, fmt.Sprintf("%s:%d:%s\n", s.path, s.line, line))
			}
		}
	}
	s.text = append(s.text[:0], s.text[end:]...)
	return output, err
}
