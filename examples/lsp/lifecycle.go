package main

import (
	"encoding/json"
	"errors"

	"github.com/baton/baton/sched"
)

// A phase is how far the server has got in its life. It only moves forward.
type phase int

const (
	uninitialized phase = iota
	running
	shutDown
	exited
)

var (
	errShutdown   = errors.New("the server is shutting down")
	errNoShutdown = errors.New("the client left without a shutdown request")
)

func (s *server) initialize(_ *sched.Task, p initializeParams) (result initializeResult, err error) {
	if len(p.WorkspaceFolders) == 0 && p.RootURI != "" {
		p.WorkspaceFolders = []workspaceFolder{{p.RootURI}}
	}
	var roots []string
	for _, folder := range p.WorkspaceFolders {
		root, ok := diskName(folder.URI)
		if !ok {
			return result, &rpcError{codeInvalidParams, "the workspace is not a local file URI: " + folder.URI}
		}
		roots = append(roots, root)
	}
	s.roots, s.phase = roots, running
	return initializeResult{capabilities{
		PositionEncoding:        "utf-16",
		TextDocumentSync:        syncOptions{OpenClose: true, Change: syncIncremental},
		WorkspaceSymbolProvider: true,
	}}, nil
}

// shutdown returns once every request under way has had its reply. The shield
// lets it succeed for a client that sends exit without waiting.
func (s *server) shutdown(t *sched.Task, _ json.RawMessage) (any, error) {
	s.phase = shutDown
	s.work.Cancel(errShutdown)
	return nil, t.Scope(s.work.Close, sched.Shielded())
}

// exit ends the server, on that notification or at the end of the input.
func (s *server) exit() {
	if s.phase != shutDown {
		s.fail(errNoShutdown)
		return
	}
	s.phase = exited
	s.ended.Resolve(struct{}{})
}

// fail ends the server with err, unless it has ended already.
func (s *server) fail(err error) {
	s.phase = exited
	s.ended.Reject(err)
}

// wait returns when the server has ended: with nil, if that was after a shutdown.
func (s *server) wait(t *sched.Task) error {
	_, err := s.ended.Await(t)
	return err
}
