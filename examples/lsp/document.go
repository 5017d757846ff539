package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/baton/baton/sched"
)

const publishDiagnostics = "textDocument/publishDiagnostics"

// A document is a file that the client has open. Its job lasts until the close,
// and of that job's children only check, the latest, is not canceled.
type document struct {
	textDocument
	job, check *sched.Job
}

func (s *server) didOpen(p documentParams) error {
	uri := p.TextDocument.URI
	if uri == "" {
		return errors.New("the document has no URI")
	}
	if s.documents[uri] != nil {
		return fmt.Errorf("%q is already open", uri)
	}
	d := &document{textDocument: p.TextDocument}
	d.job = s.work.Task().Go(sched.Idle, sched.Name("document"), sched.Label("uri", uri), sched.Supervise(s.report))
	d.job.Task().Defer(func(t *sched.Task) error { return s.clearDiagnostics(t, uri) })
	s.documents[uri] = d
	s.startCheck(d)
	return nil
}

func (s *server) didChange(p documentParams) error {
	d, err := s.document(p.TextDocument.URI)
	if err != nil {
		return err
	}
	// This is all that keeps stale diagnostics back. Sleeping, parsing or waiting
	// to write, the old check has a checkpoint ahead of it, which now fails.
	d.check.Cancel(nil)

	text, err := applyChanges(d.Text, p.ContentChanges)
	if err != nil {
		return fmt.Errorf("%q: %w", d.URI, err)
	}
	d.Text, d.Version = text, p.TextDocument.Version
	s.startCheck(d)
	return nil
}

func (s *server) didClose(p documentParams) error {
	d, err := s.document(p.TextDocument.URI)
	if err != nil {
		return err
	}
	delete(s.documents, d.URI)
	d.job.Cancel(nil)
	return nil
}

func (s *server) document(uri string) (*document, error) {
	if d := s.documents[uri]; d != nil {
		return d, nil
	}
	return nil, fmt.Errorf("%q is not open", uri)
}

// startCheck publishes the diagnostics of d as it is now. Since the next edit
// cancels the check, its sleep is the debounce.
func (s *server) startCheck(d *document) {
	now := d.textDocument
	d.check = d.job.Task().Go(func(t *sched.Task) error {
		if err := t.Sleep(s.debounce); err != nil {
			return err
		}
		found, err := sched.Offload(t, func(context.Context) ([]diagnostic, error) { return syntaxErrors(now.Text), nil })
		if err != nil {
			return err
		}
		return s.send(t, notification(publishDiagnostics, diagnosticsParams{now.URI, &now.Version, found}))
	}, sched.Name("check"))
}

// clearDiagnostics runs as a document's job ends, so after its last check.
func (s *server) clearDiagnostics(t *sched.Task, uri string) error {
	return s.writing.With(t, func() error {
		if s.documents[uri] != nil {
			return nil // reopened, with diagnostics of its own; or never closed, at shutdown
		}
		return s.write(t, notification(publishDiagnostics, diagnosticsParams{URI: uri, Diagnostics: []diagnostic{}}))
	})
}
