package main

import (
	"encoding/json"
	"errors"

	"github.com/baton/baton/sched"
)

// A requestHandler handles one kind of request, and returns its result. It has no way to send a
// reply itself, so it cannot reply twice.
type requestHandler func(*sched.Task, json.RawMessage) (any, error)

// onRequest returns a handler that decodes the params and passes them to fn.
func onRequest[P, R any](fn func(*sched.Task, P) (R, error)) requestHandler {
	return func(t *sched.Task, raw json.RawMessage) (any, error) {
		params, err := decodeParams[P](raw)
		if err != nil {
			return nil, err
		}
		return fn(t, params)
	}
}

// startRequest starts the task that sends m its one reply.
func (s *server) startRequest(m incoming) {
	if err := s.checkRequest(m); err != nil {
		// The task is shielded so that the reply is sent even if the server is about to end.
		refuse := func(t *sched.Task) error { return s.send(t, newErrorReply(m.ID, err)) }
		s.job.Task().Go(refuse, sched.Name("refusal"), sched.Shielded())
		return
	}
	parent := s.work
	if m.Method == "shutdown" {
		parent = s.job // Shutdown waits for s.work, so it cannot be a child of it.
	}
	serve := func(t *sched.Task) error { return s.serveRequest(t, m) }
	parent.Task().Go(serve, sched.Name("request"), sched.Label("id", string(m.ID)))
}

// serveRequest is the body of a request's task. It starts the handler as a child, and arranges for
// the reply to be sent when the handler has ended.
func (s *server) serveRequest(t *sched.Task, m incoming) error {
	// With Captured, the handler's failure is kept in its handle and does not fail this task.
	handler := sched.Spawn(t, func(t *sched.Task) (any, error) {
		return s.requestHandlers[m.Method](t, m.Params)
	}, sched.Name(m.Method), sched.Captured())
	s.pending[m.ID] = handler

	// A deferred function runs exactly once, after the task's children have ended, however they
	// ended. It cannot be canceled.
	t.Defer(func(t *sched.Task) error {
		// Delete first, because the client may reuse the ID as soon as it has the reply.
		delete(s.pending, m.ID)
		return s.send(t, replyFor(m.ID, handler))
	})
	return nil
}

// checkRequest returns the reason why m must be refused, or nil if it may run.
func (s *server) checkRequest(m incoming) *rpcError {
	switch {
	case s.phase == phaseUninitialized && m.Method != "initialize":
		return errorf(codeServerNotInitialized, "%s came before initialize", m.Method)
	case s.phase == phaseShutDown:
		return errorf(codeInvalidRequest, "%s came after shutdown", m.Method)
	case s.phase == phaseRunning && m.Method == "initialize":
		return errorf(codeInvalidRequest, "the server is already initialized")
	case s.pending[m.ID] != nil:
		return errorf(codeInvalidRequest, "the id %s is in use", m.ID)
	case s.requestHandlers[m.Method] == nil:
		return errorf(codeMethodNotFound, "unknown method %s", m.Method)
	}
	return nil
}

// replyFor returns the reply that reports the outcome of a handler that has ended.
func replyFor(id requestID, handler *sched.Handle[any]) outgoing {
	result, err := handler.Result()
	if err == nil {
		return newReply(id, result)
	}
	if rpcErr, ok := errors.AsType[*rpcError](err); ok {
		return newErrorReply(id, rpcErr)
	}
	code := codeInternalError // for any other failure, including a panic
	if handler.Canceled() {
		code = codeRequestCancelled
	}
	return newErrorReply(id, &rpcError{Code: code, Message: err.Error()})
}

// cancelRequest cancels a request's handler. It ignores an unknown ID, because the reply may
// already be on its way.
func (s *server) cancelRequest(p cancelParams) error {
	if handler := s.pending[p.ID]; handler != nil {
		handler.Cancel(nil)
	}
	return nil
}
