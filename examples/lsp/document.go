package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/baton/baton/sched"
)

const publishDiagnostics = "textDocument/publishDiagnostics"

// A document is a file that the client has open.
type document struct {
	uri     string
	version int32
	text    string

	job   *sched.Job // the parent of the checks; it lasts until the document is closed
	check *sched.Job // the latest check; all earlier ones have been canceled
}

func (s *server) didOpen(p documentParams) error {
	uri := p.TextDocument.URI
	if uri == "" {
		return errors.New("the document has no URI")
	}
	if s.documents[uri] != nil {
		return fmt.Errorf("%q is already open", uri)
	}
	d := &document{uri: uri, version: p.TextDocument.Version, text: p.TextDocument.Text}
	d.job = s.work.Task().Go(sched.Idle, sched.Name("document"), sched.Label("uri", uri), sched.Supervise(s.logError))
	d.job.Task().Defer(func(t *sched.Task) error { return s.clearDiagnostics(t, uri) })
	s.documents[uri] = d
	s.startCheck(d)
	return nil
}

func (s *server) didChange(p documentParams) error {
	d, err := s.findDocument(p.TextDocument.URI)
	if err != nil {
		return err
	}
	// This line alone prevents stale diagnostics. Whether the old check is sleeping, parsing or
	// waiting to write, it must pass another checkpoint before it publishes, and that now fails.
	d.check.Cancel(nil)

	text, err := applyChanges(d.text, p.ContentChanges)
	if err != nil {
		return fmt.Errorf("%q: %w", d.uri, err)
	}
	d.text = text
	d.version = p.TextDocument.Version
	s.startCheck(d)
	return nil
}

func (s *server) didClose(p documentParams) error {
	d, err := s.findDocument(p.TextDocument.URI)
	if err != nil {
		return err
	}
	delete(s.documents, d.uri)
	d.job.Cancel(nil)
	return nil
}

func (s *server) findDocument(uri string) (*document, error) {
	if d := s.documents[uri]; d != nil {
		return d, nil
	}
	return nil, fmt.Errorf("%q is not open", uri)
}

// startCheck starts a task that publishes the diagnostics for the current text of d.
func (s *server) startCheck(d *document) {
	text := d.text
	version := d.version
	d.check = d.job.Task().Go(func(t *sched.Task) error {
		// The next edit cancels this task, so a plain sleep is enough to debounce.
		if err := t.Sleep(s.config.debounce); err != nil {
			return err
		}
		diagnostics, err := sched.Offload(t, func(context.Context) ([]diagnostic, error) {
			return syntaxErrors(text), nil
		})
		if err != nil {
			return err
		}
		params := diagnosticsParams{URI: d.uri, Version: &version, Diagnostics: diagnostics}
		return s.send(t, newNotification(publishDiagnostics, params))
	}, sched.Name("check"))
}

// clearDiagnostics removes a closed document's diagnostics from the client. It is a cleanup of the
// document's job, so it runs after the last check has ended.
func (s *server) clearDiagnostics(t *sched.Task, uri string) error {
	return s.writeMu.With(t, func() error {
		if s.documents[uri] != nil {
			// Either the document has been reopened, and has new diagnostics, or it was never
			// closed and the server is shutting down.
			return nil
		}
		params := diagnosticsParams{URI: uri, Diagnostics: []diagnostic{}}
		return s.write(t, newNotification(publishDiagnostics, params))
	})
}
