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

// A source is a file to search.
type source struct {
	uri  string
	read func() (string, error) // may block
}

// workspaceSymbol searches the disk, and the open documents as they were when the
// request came. So an edit does not cancel it.
func (s *server) workspaceSymbol(t *sched.Task, p symbolParams) ([]symbol, error) {
	if p.Query == nil {
		return nil, &rpcError{codeInvalidParams, "the query is missing"}
	}
	open := s.openSources() // before the first checkpoint

	if err := s.searching.Lock(t); err != nil {
		return nil, err
	}
	defer s.searching.Unlock()

	var unreadable []error
	sources, err := sched.Offload(t, func(ctx context.Context) ([]source, error) {
		return listSources(ctx, s.disk, s.roots, open, func(err error) { unreadable = append(unreadable, err) })
	})
	if err != nil {
		return nil, err
	}
	perFile, err := sched.Map(t, s.workers, sources, func(t *sched.Task, file source) ([]symbol, error) {
		found, err := sched.Offload(t, func(context.Context) ([]symbol, error) {
			text, err := file.read()
			return findSymbols(file.uri, text, *p.Query), err
		})
		if _, ok := errors.AsType[*fs.PathError](err); ok {
			unreadable = append(unreadable, err)
			return nil, nil
		}
		return found, err
	})
	if err != nil {
		return nil, err
	}
	if len(unreadable) > 0 {
		s.report(errors.Join(unreadable...))
	}
	return sched.Offload(t, func(context.Context) ([]symbol, error) { return slices.Concat(perFile...), nil })
}

// openSources returns the open documents, by canonical URI.
func (s *server) openSources() map[string]source {
	open := map[string]source{}
	for _, uri := range slices.Sorted(maps.Keys(s.documents)) {
		text := s.documents[uri].Text
		open[canonicalURI(uri)] = source{uri, func() (string, error) { return text, nil }}
	}
	return open
}

// listSources returns the Go files under the roots, with the open documents added
// or in their place, in order of canonical URI. It blocks.
func listSources(ctx context.Context, disk fs.FS, roots []string, open map[string]source, skip func(error)) ([]source, error) {
	all := map[string]source{}
	for _, root := range roots {
		err := fs.WalkDir(disk, root, func(name string, entry fs.DirEntry, err error) error {
			switch {
			case err != nil:
				skip(err)
			case name != root && ignored(entry.Name()):
				if entry.IsDir() {
					return fs.SkipDir
				}
			case entry.Type().IsRegular() && strings.HasSuffix(name, ".go"):
				uri := fileURI(name)
				all[uri] = source{uri, func() (string, error) { return readText(disk, name) }}
			}
			return ctx.Err()
		})
		if err != nil {
			return nil, err
		}
	}
	maps.Copy(all, open)
	var sources []source
	for _, uri := range slices.Sorted(maps.Keys(all)) {
		sources = append(sources, all[uri])
	}
	return sources, nil
}

// ignored reports whether the go command would pass over a file or directory.
func ignored(name string) bool {
	return name == "testdata" || strings.HasPrefix(name, ".") || strings.HasPrefix(name, "_")
}

// readText drops a byte order mark, as an editor does, so that columns agree.
func readText(disk fs.FS, name string) (string, error) {
	data, err := fs.ReadFile(disk, name)
	return strings.TrimPrefix(string(data), "\ufeff"), err
}
