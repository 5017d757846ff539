package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"regexp"
	"strings"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// A search is one run: walker → queue → workers. Its tasks share these fields
// without locks, since only one of them runs at a time.
type search struct {
	pattern        *regexp.Regexp
	paths          []string
	workers, limit int
	files          fileSystem
	stdout, stderr io.Writer

	top      *sched.Task
	queue    *primitives.Queue[string]
	writing  primitives.Mutex // held across the wait for a write
	printed  int
	matched  bool
	troubled bool
}

// errEnough is the cause with which -max cancels the search.
var errEnough = errors.New("enough lines were printed")

// run returns at once, but its task completes only when these children have.
func (s *search) run(t *sched.Task) error {
	s.top = t
	s.queue = primitives.NewQueue[string](2 * s.workers)
	t.Go(s.walk)
	for range s.workers {
		t.Go(s.work)
	}
	return nil
}

// walk queues every file under the paths. Closing the queue ends the workers.
func (s *search) walk(t *sched.Task) error {
	t.Own(s.queue)
	for _, path := range s.paths {
		info, err := sched.Offload(t, func(context.Context) (fs.FileInfo, error) { return s.files.Stat(path) })
		switch {
		case err != nil:
			err = s.complain(t, err)
		case info.IsDir() || info.Mode().IsRegular():
			err = s.visit(t, path, info.Mode())
		default:
			err = s.complain(t, fmt.Errorf("%s: not a regular file", path))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// visit passes over links, pipes and devices.
func (s *search) visit(t *sched.Task, path string, mode fs.FileMode) error {
	if mode.IsRegular() {
		return s.queue.Put(t, path)
	}
	if !mode.IsDir() {
		return nil
	}
	entries, err := sched.Offload(t, func(context.Context) ([]fs.DirEntry, error) { return s.files.ReadDir(path) })
	if err := s.complain(t, err); err != nil {
		return err
	}
	for _, entry := range entries {
		if err := s.visit(t, strings.TrimRight(path, "/")+"/"+entry.Name(), entry.Type()); err != nil {
			return err
		}
	}
	return nil
}

func (s *search) work(t *sched.Task) error {
	scanner := &scanner{pattern: s.pattern}
	for path, err := range s.queue.All(t) {
		if err == nil {
			err = t.Scope(func(t *sched.Task) error { return s.searchFile(t, path, scanner) })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// searchFile has a scope to itself, which closes the file however it ends.
func (s *search) searchFile(t *sched.Task, path string, scanner *scanner) error {
	file, err := sched.Offload(t, func(context.Context) (fs.File, error) { return s.files.Open(path) })
	if err != nil {
		return s.complain(t, err)
	}
	t.Own(file)

	for scanner.reset(path, file); !scanner.done; {
		lines, readErr := sched.Offload(t, scanner.next)
		s.matched = s.matched || scanner.matched
		if err := s.print(t, lines); err != nil {
			return err
		}
		if readErr != nil {
			return s.complain(t, readErr)
		}
	}
	return nil
}

func (s *search) print(t *sched.Task, lines []string) error {
	if len(lines) == 0 {
		return nil
	}
	return s.writing.With(t, func() error {
		if s.limit > 0 {
			lines = lines[:min(len(lines), s.limit-s.printed)]
		}
		s.printed += len(lines)
		err := write(t, s.stdout, strings.Join(lines, ""))
		if err == nil && s.printed == s.limit {
			s.top.Cancel(errEnough)
		}
		return err
	})
}

// complain reports a file's error, if any, and lets the search go on. If the task
// is canceled, the lock returns that instead: cancellation is level-triggered.
func (s *search) complain(t *sched.Task, err error) error {
	if err == nil {
		return nil
	}
	return s.writing.With(t, func() error {
		s.troubled = true
		return write(t, s.stderr, fmt.Sprintln("grep:", err))
	})
}

// write keeps a slow reader of the output from stalling the loop.
func write(t *sched.Task, w io.Writer, text string) error {
	_, err := sched.Offload(t, func(context.Context) (int, error) { return io.WriteString(w, text) })
	return err
}
