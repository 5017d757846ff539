package main

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/baton/baton/sched"
)

// A sourceFile is a file to search: either one on disk, or a snapshot of an open document.
type sourceFile struct {
	uri  string
	read func() (string, error) // may block
}

// workspaceSymbol searches the workspace's files and the open documents. It sees the documents as
// they were when the request arrived, so an edit need not cancel it.
func (s *server) workspaceSymbol(t *sched.Task, p symbolParams) ([]symbol, error) {
	if p.Query == nil {
		return nil, errorf(codeInvalidParams, "the query is missing")
	}
	// Take the snapshot before the first checkpoint, at which later messages could be handled.
	open := s.snapshotDocuments()

	if err := s.searchMu.Lock(t); err != nil {
		return nil, err
	}
	defer s.searchMu.Unlock()

	// A file or directory that cannot be read is logged, and does not fail the search.
	var readErrors []error
	skip := func(err error) { readErrors = append(readErrors, err) }

	files, err := sched.Offload(t, func(ctx context.Context) ([]sourceFile, error) {
		return listSourceFiles(ctx, s.config.disk, s.roots, open, skip)
	})
	if err != nil {
		return nil, err
	}
	perFile, err := sched.Map(t, s.config.workers, files, func(t *sched.Task, file sourceFile) ([]symbol, error) {
		symbols, err := searchFile(t, file, *p.Query)
		if _, unreadable := errors.AsType[*fs.PathError](err); unreadable {
			skip(err)
			return nil, nil
		}
		return symbols, err
	})
	if err != nil {
		return nil, err
	}
	if len(readErrors) > 0 {
		s.logError(errors.Join(readErrors...))
	}
	// There can be enough symbols that even copying them would hold up the loop.
	return sched.Offload(t, func(context.Context) ([]symbol, error) {
		return slices.Concat(perFile...), nil
	})
}

// searchFile reads and parses one file, off the loop.
func searchFile(t *sched.Task, file sourceFile, query string) ([]symbol, error) {
	return sched.Offload(t, func(context.Context) ([]symbol, error) {
		text, err := file.read()
		return findSymbols(file.uri, text, query), err
	})
}

// snapshotDocuments returns the current text of each open document, by canonical URI.
func (s *server) snapshotDocuments() map[string]sourceFile {
	open := map[string]sourceFile{}
	// The keys are sorted so that, if two URIs name one file, the same one always wins.
	for _, uri := range slices.Sorted(maps.Keys(s.documents)) {
		text := s.documents[uri].text
		read := func() (string, error) { return text, nil }
		open[canonicalURI(uri)] = sourceFile{uri: uri, read: read}
	}
	return open
}

// listSourceFiles returns the Go files under the roots together with the open documents, sorted by
// canonical URI. An open document replaces its file on disk. The function blocks, and calls skip
// for each directory that it cannot read.
func listSourceFiles(
	ctx context.Context, disk fs.FS, roots []string, open map[string]sourceFile, skip func(error),
) ([]sourceFile, error) {
	byURI := map[string]sourceFile{}
	for _, root := range roots {
		err := fs.WalkDir(disk, root, func(name string, entry fs.DirEntry, err error) error {
			switch {
			case err != nil:
				skip(err)
			case name != root && isIgnored(entry.Name()):
				if entry.IsDir() {
					return fs.SkipDir
				}
			case entry.Type().IsRegular() && strings.HasSuffix(name, ".go"):
				uri := fileURI(name)
				read := func() (string, error) { return readText(disk, name) }
				byURI[uri] = sourceFile{uri: uri, read: read}
			}
			return ctx.Err() // Stop walking if the search has been canceled.
		})
		if err != nil {
			return nil, err
		}
	}
	maps.Copy(byURI, open)

	var files []sourceFile
	for _, uri := range slices.Sorted(maps.Keys(byURI)) {
		files = append(files, byURI[uri])
	}
	return files, nil
}

// isIgnored reports whether the go command ignores a file or directory with the given name.
func isIgnored(name string) bool {
	return name == "testdata" || strings.HasPrefix(name, ".") || strings.HasPrefix(name, "_")
}

// readText reads a file. Like an editor, it drops a byte order mark, so that their columns agree.
func readText(disk fs.FS, name string) (string, error) {
	data, err := fs.ReadFile(disk, name)
	return strings.TrimPrefix(string(data), "\ufeff"), err
}
