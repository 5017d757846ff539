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

// chunkSize is the number of bytes to read at a time. As in GNU grep, a NUL byte makes a file
// binary from the start of the chunk that contains it.
const chunkSize = 96 << 10

// A scanner finds the matching lines of a file. It is ordinary blocking code that knows nothing
// about tasks, so the search calls it through sched.Offload.
type scanner struct {
	pattern *regexp.Regexp
	path    string
	file    io.Reader

	pending []byte // text that has been read but not searched; it begins at the start of a line
	line    int    // the number of the last line searched
	matched bool
	done    bool
}

// reset prepares the scanner for a new file, reusing its buffer.
func (s *scanner) reset(path string, file io.Reader) {
	*s = scanner{pattern: s.pattern, path: path, file: file, pending: s.pending[:0]}
}

// next reads one chunk, and returns the output for the lines that the chunk completes. It may
// return both output and an error.
func (s *scanner) next(context.Context) (output []string, err error) {
	chunk, err := s.readChunk()
	if isBinary := bytes.IndexByte(chunk, 0) >= 0; isBinary {
		s.done = true
		return nil, nil
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		s.done = true
		return s.searchPending(len(s.pending)), nil
	}

	lastNewline := bytes.LastIndexByte(chunk, '\n')
	if lastNewline < 0 {
		return nil, err
	}
	chunkStart := len(s.pending) - len(chunk)
	return s.searchPending(chunkStart + lastNewline + 1), err
}

// readChunk appends up to chunkSize bytes to s.pending, and returns those bytes.
func (s *scanner) readChunk() ([]byte, error) {
	start := len(s.pending)
	s.pending = slices.Grow(s.pending, chunkSize)
	n, err := io.ReadFull(s.file, s.pending[start:start+chunkSize])
	s.pending = s.pending[:start+n]
	return s.pending[start:], err
}

// searchPending removes the first n bytes of s.pending, and returns the output for their lines.
func (s *scanner) searchPending(n int) (output []string) {
	for line := range bytes.Lines(s.pending[:n]) {
		s.line++
		line = bytes.TrimSuffix(line, []byte("\n"))
		if !s.pattern.Match(line) {
			continue
		}
		s.matched = true
		// GNU grep treats a line of invalid UTF-8 as binary: it matches, but is not printed.
		if utf8.Valid(line) {
			output = append(output, fmt.Sprintf("%s:%d:%s\n", s.path, s.line, line))
		}
	}
	s.pending = append(s.pending[:0], s.pending[n:]...)
	return output
}
