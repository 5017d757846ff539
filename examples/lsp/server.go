package main

import (
	"encoding/json"
	"io/fs"
	"time"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// A config holds a server's settings and its access to the outside world.
type config struct {
	disk     fs.FS         // the whole file system, rooted at "/"
	debounce time.Duration // how long after the last edit a document is checked
	workers  int           // how many files a search parses at once

	// editorIsRunning reports whether the editor's process exists. It is nil if that is unknown.
	editorIsRunning func() bool
}

// A writeFunc sends a message to the client, and may wait. It must begin with a checkpoint, so that
// a canceled task writes nothing. Once it has started to write, it must finish the message.
type writeFunc func(*sched.Task, outgoing) error

// A server answers one client, over any transport. Its tasks form this tree:
//
//	server
//	├── work                 canceled by shutdown
//	│   ├── request          sends the reply when it ends
//	│   │   └── handler      canceled by $/cancelRequest
//	│   └── document         canceled by didClose
//	│       └── check        canceled by didChange
//	├── editor               ends the server if the editor's process ends
//	└── shutdown, refusals and log messages
//
// The tasks share the server's fields without locks, because only one task runs at a time. The two
// mutexes are for operations that must exclude each other while they wait.
type server struct {
	config               config
	write                writeFunc
	requestHandlers      map[string]requestHandler      // by method
	notificationHandlers map[string]notificationHandler // by method

	job  *sched.Job // "server" in the tree above
	work *sched.Job // "work" in the tree above

	phase phase
	ended primitives.Future[struct{}] // settled when the phase becomes phaseExited

	roots     []string                         // the workspace folders, as names in config.disk
	pending   map[requestID]*sched.Handle[any] // the handlers of the unanswered requests
	documents map[string]*document             // the open documents, by URI

	writeMu  primitives.Mutex // held while a message is being written
	searchMu primitives.Mutex // held during a search, so that one search has all the workers
}

// startServer starts a server as a child of parent. The caller passes it messages with handle, and
// cancels its job once wait has returned. Requests in progress still get their replies after that.
func startServer(parent *sched.Task, c config, write writeFunc) *server {
	s := &server{
		config:    c,
		write:     write,
		pending:   map[requestID]*sched.Handle[any]{},
		documents: map[string]*document{},
	}
	s.requestHandlers = map[string]requestHandler{
		"initialize":       onRequest(s.initialize),
		"shutdown":         s.shutdown,
		"workspace/symbol": onRequest(s.workspaceSymbol),
	}
	s.notificationHandlers = map[string]notificationHandler{
		"$/cancelRequest":        onNotification(s.cancelRequest),
		"textDocument/didOpen":   onNotification(s.didOpen),
		"textDocument/didChange": onNotification(s.didChange),
		"textDocument/didClose":  onNotification(s.didClose),
	}

	// These two tasks do nothing themselves: they exist to be parents. A failure under "work" is
	// logged to the client. A failure directly under "server", such as that of the logging, ends
	// the server.
	s.job = parent.Go(sched.Idle, sched.Name("server"), sched.Supervise(s.fail))
	s.work = s.job.Task().Go(sched.Idle, sched.Name("work"), sched.Supervise(s.logError))
	if c.editorIsRunning != nil {
		s.job.Task().Go(s.watchEditor, sched.Name("editor"))
	}
	return s
}

// handle dispatches the client's next message, and never waits. A new task runs at once, up to its
// first checkpoint, so messages take effect in the order in which they arrive.
func (s *server) handle(m incoming) {
	switch {
	case s.phase == phaseExited:
		// Ignore everything that follows the exit.
	case m.ID != "":
		s.startRequest(m)
	case m.Method == "exit":
		s.exit()
	case s.phase == phaseRunning:
		s.handleNotification(m)
	}
}

// handleNotification runs the handler for m, if there is one. The handler runs in a task so that an
// error or a panic goes to the supervisor of s.work.
func (s *server) handleNotification(m incoming) {
	if handler := s.notificationHandlers[m.Method]; handler != nil {
		s.work.Task().Go(func(*sched.Task) error { return handler(m.Params) }, sched.Name(m.Method))
	}
}

// A notificationHandler handles one kind of notification. It is not given a task, so it cannot
// wait, and a later message cannot overtake it.
type notificationHandler func(json.RawMessage) error

// onNotification returns a handler that decodes the params and passes them to fn.
func onNotification[P any](fn func(P) error) notificationHandler {
	return func(raw json.RawMessage) error {
		params, err := decodeParams[P](raw)
		if err != nil {
			return err
		}
		return fn(params)
	}
}

// send waits for its turn, and then writes m. There is no queue of messages. Each message waits in
// its own task, so canceling that task withdraws the message, however far behind the client is.
func (s *server) send(t *sched.Task, m outgoing) error {
	return s.writeMu.With(t, func() error { return s.write(t, m) })
}

// logError sends the client an error that belongs to no reply. It does not write to stderr, because
// that could block the loop.
func (s *server) logError(err error) {
	s.job.Task().Go(func(t *sched.Task) error {
		params := logParams{Type: severityError, Message: err.Error()}
		return s.send(t, newNotification("window/logMessage", params))
	}, sched.Name("log"))
}
