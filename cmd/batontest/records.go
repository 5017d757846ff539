package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/baton/baton/internal/batontest"
)

// A searchLog follows the files of records that the test binaries write.
type searchLog struct {
	dir   string
	files map[string]int64 // for each file's name, how many bytes have been read

	running []batontest.Record // the latest record of each search that is under way, oldest first
	ended   []batontest.Record
	invalid error // about the first line that was not a record
}

// update reads the records that have been written since the last call. After an error, the log
// still has all that could be read.
func (l *searchLog) update() error {
	entries, err := os.ReadDir(l.dir)
	if l.files == nil {
		l.files = map[string]int64{}
	}
	for _, entry := range entries {
		err = errors.Join(err, l.readFile(entry.Name()))
	}
	return errors.Join(err, l.invalid)
}

func (l *searchLog) readFile(name string) error {
	file, err := os.Open(filepath.Join(l.dir, name))
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	if _, err := file.Seek(l.files[name], io.SeekStart); err != nil {
		return err
	}
	text, err := io.ReadAll(file)
	if err != nil {
		return err
	}

	// A last line that has no newline is still being written, so it is left for the next call.
	text = text[:bytes.LastIndexByte(text, '\n')+1]
	l.files[name] += int64(len(text))
	for line := range bytes.Lines(text) {
		var record batontest.Record
		err := json.Unmarshal(line, &record)
		if err == nil {
			l.add(record)
		} else if l.invalid == nil {
			l.invalid = fmt.Errorf("a test binary wrote an invalid record: %w", err)
		}
	}
	return nil
}

// add takes in one record. With -count or -cpu a test is searched again, and each time counts.
func (l *searchLog) add(record batontest.Record) {
	index := slices.IndexFunc(l.running, func(other batontest.Record) bool {
		return other.Package == record.Package && other.Test == record.Test && other.Bubble == record.Bubble
	})
	switch {
	case record.Outcome != batontest.Searching:
		if record.Outcome != batontest.Dropped {
			l.ended = append(l.ended, record)
		}
		if index >= 0 {
			l.running = slices.Delete(l.running, index, index+1)
		}
	case index >= 0:
		l.running[index] = record
	default:
		l.running = append(l.running, record)
	}
}
