package main

import (
	"encoding/json"
	"errors"

	"github.com/baton/baton/sched"
)

// A requestHandler returns its result. It has no way to reply, so none can reply twice.
type requestHandler func(*sched.Task, json.RawMessage) (any, error)

func onRequest[P, R any](fn func(*sched.Task, P) (R, error)) requestHandler {
	return func(t *sched.Task, raw json.RawMessage) (any, error) {
		params, err := decode[P](raw)
		if err != nil {
			return nil, err
		}
		return fn(t, params)
	}
}

// request starts the task that gives m its one reply.
func (s *server) request(m incoming) {
	if err := s.refusal(m); err != nil {
		refuse := func(t *sched.Task) error { return s.send(t, failure(m.ID, err)) }
		s.top.Task().Go(refuse, sched.Name("refusal"), sched.Shielded())
		return
	}
	parent := s.work
	if m.Method == "shutdown" {
		parent = s.top // it waits for the work
	}
	parent.Task().Go(func(t *sched.Task) error {
		run := func(t *sched.Task) (any, error) { return s.requests[m.Method](t, m.Params) }
		handler := sched.Spawn(t, run, sched.Name(m.Method), sched.Captured())
		s.pending[m.ID] = handler

		// This runs once, after the handler, however that ended, and cannot be canceled.
		t.Defer(func(t *sched.Task) error {
			delete(s.pending, m.ID) // first, since a client may reuse the id as soon as it has the reply
			return s.send(t, reply(m.ID, handler))
		})
		return nil
	}, sched.Name("request"), sched.Label("id", string(m.ID)))
}

// refusal says why m may not run, or returns nil.
func (s *server) refusal(m incoming) *rpcError {
	switch {
	case s.phase == uninitialized && m.Method != "initialize":
		return &rpcError{codeServerNotInitialized, m.Method + " came before initialize"}
	case s.phase == shutDown:
		return &rpcError{codeInvalidRequest, m.Method + " came after shutdown"}
	case s.phase == running && m.Method == "initialize":
		return &rpcError{codeInvalidRequest, "the server is already initialized"}
	case s.pending[m.ID] != nil:
		return &rpcError{codeInvalidRequest, "the id " + string(m.ID) + " is in use"}
	case s.requests[m.Method] == nil:
		return &rpcError{codeMethodNotFound, "unknown method " + m.Method}
	}
	return nil
}

func reply(id requestID, handler *sched.Handle[any]) outgoing {
	result, err := handler.Result()
	switch coded, isCoded := errors.AsType[*rpcError](err); {
	case err == nil:
		return success(id, result)
	case isCoded:
		return failure(id, coded)
	case handler.Canceled():
		return failure(id, &rpcError{codeRequestCancelled, err.Error()})
	}
	return failure(id, &rpcError{codeInternalError, err.Error()}) // a panic too
}

// cancelRequest ignores an id that it does not know: the reply may be on its way.
func (s *server) cancelRequest(p cancelParams) error {
	if handler := s.pending[p.ID]; handler != nil {
		handler.Cancel(nil)
	}
	return nil
}
