package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// A search is one run of the program. One task walks the directories and puts each file's path in a
// bounded queue. Several worker tasks take paths from the queue and search the files.
//
// The tasks share these fields without locks, because only one task runs at a time. Every call that
// can block goes through sched.Offload, which runs it on another goroutine while other tasks run.
type search struct {
	config         config
	files          fileSystem
	stdout, stderr io.Writer

	task  *sched.Task // the parent of the walker and the workers
	queue *primitives.Queue[string]

	// outputMu keeps writes from interleaving. It is needed because other tasks run while one waits
	// for its write.
	outputMu primitives.Mutex

	linesPrinted int
	matched      bool
	hadFileError bool
}

// errMaxLines is the cause with which the search cancels itself when it reaches the -max limit.
var errMaxLines = errors.New("enough lines were printed")

// run starts the walker and the workers. It returns at once, but its task completes only when those
// children have.
func (s *search) run(t *sched.Task) error {
	s.task = t
	s.queue = primitives.NewQueue[string](2 * s.config.workers)
	t.Go(s.walk)
	for range s.config.workers {
		t.Go(s.work)
	}
	return nil
}

// walk queues every file under the paths on the command line.
func (s *search) walk(t *sched.Task) error {
	t.Own(s.queue) // The queue is closed when this task ends, which ends the workers' loops.
	for _, path := range s.config.paths {
		if err := s.visitArg(t, path); err != nil {
			return err
		}
	}
	return nil
}

// visitArg visits a path from the command line, following it if it is a symbolic link.
func (s *search) visitArg(t *sched.Task, path string) error {
	info, err := sched.Offload(t, func(context.Context) (fs.FileInfo, error) {
		return s.files.Stat(path)
	})
	if err != nil {
		return s.reportFileError(t, err)
	}
	if !info.IsDir() && !info.Mode().IsRegular() {
		return s.reportFileError(t, fmt.Errorf("%s: not a regular file", path))
	}
	return s.visit(t, path, info.Mode())
}

// visit queues a regular file, or the files under a directory. It skips links, pipes and devices.
func (s *search) visit(t *sched.Task, path string, mode fs.FileMode) error {
	if mode.IsRegular() {
		return s.queue.Put(t, path)
	}
	if !mode.IsDir() {
		return nil
	}
	entries, readErr := sched.Offload(t, func(context.Context) ([]fs.DirEntry, error) {
		return s.files.ReadDir(path)
	})
	if readErr != nil {
		// ReadDir may have returned some entries before it failed, so carry on with those.
		if err := s.reportFileError(t, readErr); err != nil {
			return err
		}
	}
	for _, entry := range entries {
		// Unlike filepath.Join, this keeps the path as the user wrote it.
		entryPath := strings.TrimRight(path, "/") + "/" + entry.Name()
		if err := s.visit(t, entryPath, entry.Type()); err != nil {
			return err
		}
	}
	return nil
}

// work searches files from the queue until the queue is closed and empty.
func (s *search) work(t *sched.Task) error {
	scanner := &scanner{pattern: s.config.pattern}
	for path, err := range s.queue.All(t) {
		if err != nil {
			return err
		}
		// Each file gets its own scope, so that it is closed before the next one is opened.
		err := t.Scope(func(t *sched.Task) error { return s.searchFile(t, path, scanner) })
		if err != nil {
			return err
		}
	}
	return nil
}

// searchFile prints the matching lines of one file.
func (s *search) searchFile(t *sched.Task, path string, scanner *scanner) error {
	file, err := sched.Offload(t, func(context.Context) (fs.File, error) {
		return s.files.Open(path)
	})
	if err != nil {
		return s.reportFileError(t, err)
	}
	t.Own(file) // The file is closed when t ends, whether it succeeds, fails or is canceled.

	scanner.reset(path, file)
	for !scanner.done {
		lines, readErr := sched.Offload(t, scanner.next)
		s.matched = s.matched || scanner.matched
		if err := s.printLines(t, lines); err != nil {
			return err
		}
		if readErr != nil {
			return s.reportFileError(t, readErr)
		}
	}
	return nil
}

// printLines prints lines up to the -max limit, and cancels the search when it reaches that limit.
func (s *search) printLines(t *sched.Task, lines []string) error {
	if len(lines) == 0 {
		return nil
	}
	return s.outputMu.With(t, func() error {
		if s.config.maxLines > 0 {
			remaining := s.config.maxLines - s.linesPrinted
			lines = lines[:min(len(lines), remaining)]
		}
		s.linesPrinted += len(lines)
		if err := write(t, s.stdout, strings.Join(lines, "")); err != nil {
			return err
		}
		if s.linesPrinted == s.config.maxLines {
			s.task.Cancel(errMaxLines)
		}
		return nil
	})
}

// reportFileError prints err and returns nil, so that the search continues with the next file.
//
// Callers need not check whether err is really a cancellation. Every checkpoint in a canceled task
// fails, so in that case locking the mutex returns the cancellation, and nothing is printed.
func (s *search) reportFileError(t *sched.Task, err error) error {
	return s.outputMu.With(t, func() error {
		s.hadFileError = true
		return write(t, s.stderr, fmt.Sprintln("grep:", err))
	})
}

// write writes text on another goroutine, so that a slow reader cannot block the loop.
func write(t *sched.Task, w io.Writer, text string) error {
	_, err := sched.Offload(t, func(context.Context) (int, error) {
		return io.WriteString(w, text)
	})
	return err
}
