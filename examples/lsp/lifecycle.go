package main

import (
	"encoding/json"
	"errors"

	"github.com/baton/baton/sched"
)

// A phase is a stage of the server's lifecycle. A server only ever moves to a later phase.
type phase int

const (
	phaseUninitialized phase = iota
	phaseRunning
	phaseShutDown
	phaseExited
)

var (
	errShutdown   = errors.New("the server is shutting down")
	errNoShutdown = errors.New("the client left without a shutdown request")
)

func (s *server) initialize(_ *sched.Task, p initializeParams) (initializeResult, error) {
	folders := p.WorkspaceFolders
	if len(folders) == 0 && p.RootURI != "" {
		folders = []workspaceFolder{{URI: p.RootURI}}
	}
	var roots []string
	for _, folder := range folders {
		root, ok := diskName(folder.URI)
		if !ok {
			return initializeResult{}, errorf(codeInvalidParams, "the workspace is not a local file URI: %s", folder.URI)
		}
		roots = append(roots, root)
	}
	s.roots = roots
	s.phase = phaseRunning
	return initializeResult{Capabilities: capabilities{
		PositionEncoding:        "utf-16",
		TextDocumentSync:        syncOptions{OpenClose: true, Change: syncIncremental},
		WorkspaceSymbolProvider: true,
	}}, nil
}

// shutdown cancels all work, and returns once every request in progress has had its reply.
func (s *server) shutdown(t *sched.Task, _ json.RawMessage) (any, error) {
	s.phase = phaseShutDown
	s.work.Cancel(errShutdown)
	// The wait is shielded so that it succeeds even if the client sends exit without waiting.
	return nil, t.Scope(s.work.Close, sched.Shielded())
}

// exit ends the server. It is called for the exit notification, and at the end of the input.
func (s *server) exit() {
	if s.phase != phaseShutDown {
		s.fail(errNoShutdown)
		return
	}
	s.phase = phaseExited
	s.ended.Resolve(struct{}{})
}

// fail ends the server with err, unless it has already ended.
func (s *server) fail(err error) {
	s.phase = phaseExited
	s.ended.Reject(err)
}

// wait waits for the server to end. It returns nil if the server exited after a shutdown.
func (s *server) wait(t *sched.Task) error {
	_, err := s.ended.Await(t)
	return err
}
