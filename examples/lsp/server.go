package main

import (
	"encoding/json"
	"io/fs"
	"time"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

type config struct {
	disk     fs.FS // the whole file system, from "/"
	debounce time.Duration
	workers  int // files that a search parses at once

	// editorRuns reports whether the editor's process exists. It is nil if that is unknown.
	editorRuns func() bool
}

// A writeFunc gives the client a message, and may wait. It must begin with a
// checkpoint, so that a canceled task writes nothing, and finish what it begins.
type writeFunc func(*sched.Task, outgoing) error

// A server answers one client, over any transport. Its tasks share these fields
// without locks, since only one of them runs at a time:
//
//	server
//	├── work                 canceled by shutdown
//	│   ├── request          replies as it ends
//	│   │   └── handler      canceled by $/cancelRequest
//	│   └── document         canceled by didClose
//	│       └── check        canceled by didChange
//	├── editor               ends the server if the editor's process ends
//	└── shutdown, refusals and log messages
type server struct {
	config
	write         writeFunc
	requests      map[string]requestHandler
	notifications map[string]notificationHandler

	top, work *sched.Job
	phase     phase
	ended     primitives.Future[struct{}]
	roots     []string // names on disk
	pending   map[requestID]*sched.Handle[any]
	documents map[string]*document // by URI
	writing   primitives.Mutex     // held across the wait for a write
	searching primitives.Mutex     // one search has all the workers
}

// startServer starts a server under parent. Give it messages with handle, and
// once wait has returned, cancel it: requests under way still get their replies.
func startServer(parent *sched.Task, c config, write writeFunc) *server {
	s := &server{
		config:    c,
		write:     write,
		pending:   map[requestID]*sched.Handle[any]{},
		documents: map[string]*document{},
	}
	s.requests = map[string]requestHandler{
		"initialize":       onRequest(s.initialize),
		"shutdown":         s.shutdown,
		"workspace/symbol": onRequest(s.workspaceSymbol),
	}
	s.notifications = map[string]notificationHandler{
		"$/cancelRequest":        onNotification(s.cancelRequest),
		"textDocument/didOpen":   onNotification(s.didOpen),
		"textDocument/didChange": onNotification(s.didChange),
		"textDocument/didClose":  onNotification(s.didClose),
	}
	// A failure in the work is reported to the client. If that fails too, the server ends.
	s.top = parent.Go(sched.Idle, sched.Name("server"), sched.Supervise(s.fail))
	s.work = s.top.Task().Go(sched.Idle, sched.Name("work"), sched.Supervise(s.report))
	if c.editorRuns != nil {
		s.top.Task().Go(s.watchEditor, sched.Name("editor"))
	}
	return s
}

// handle takes the client's next message, and never waits. A child runs at once,
// up to its first checkpoint, so messages take effect in the order that they came.
func (s *server) handle(m incoming) {
	switch handler := s.notifications[m.Method]; {
	case s.phase == exited:
	case m.ID != "":
		s.request(m)
	case m.Method == "exit":
		s.exit()
	case s.phase == running && handler != nil:
		s.work.Task().Go(func(*sched.Task) error { return handler(m.Params) }, sched.Name(m.Method))
	}
}

// A notificationHandler has no task, so it cannot wait and be overtaken.
type notificationHandler func(json.RawMessage) error

func onNotification[P any](fn func(P) error) notificationHandler {
	return func(raw json.RawMessage) error {
		params, err := decode[P](raw)
		if err != nil {
			return err
		}
		return fn(params)
	}
}

// send waits its turn to write. There is no queue of messages: each waits in its
// own task, so canceling that withdraws it, however far behind the client is.
func (s *server) send(t *sched.Task, m outgoing) error {
	return s.writing.With(t, func() error { return s.write(t, m) })
}

// report logs what no reply can carry. Writing to stderr here could block the loop.
func (s *server) report(err error) {
	s.top.Task().Go(func(t *sched.Task) error {
		return s.send(t, notification("window/logMessage", logParams{severityError, err.Error()}))
	}, sched.Name("log"))
}
