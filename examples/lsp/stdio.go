package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"net/textproto"
	"strconv"
	"time"

	"github.com/sourcegraph/jsonrpc2"

	"github.com/baton/baton/sched"
)

// serve runs a server on a new loop until the server ends. The client then has the grace period in
// which to read the last replies.
func serve(c config, in io.ReadCloser, out io.Writer, grace time.Duration, opts ...sched.LoopOption) error {
	loop := sched.NewLoop(opts...)
	tr := &transport{
		ObjectStream: jsonrpc2.NewBufferedStream(readWriteCloser{in, out}, codec{}),
		loop:         loop,
	}
	tr.server = startServer(loop.Root(), c, tr.write)

	// The transport is both the connection's stream and its handler. Its ReadObject method reports
	// errors, so the connection need not log them.
	noLogging := jsonrpc2.SetLogger(log.New(io.Discard, "", 0))
	conn := jsonrpc2.NewConn(context.Background(), tr, tr, noLogging)
	defer conn.Close() //nolint:errcheck // It is already closed if the input has ended.

	err := loop.Run(context.Background(), tr.server.wait)

	// Use Shutdown with a time limit, because Close would wait forever for a write to a client that
	// has stopped reading.
	ctx, cancel := context.WithTimeout(context.Background(), grace)
	defer cancel()
	if shutdownErr := loop.Shutdown(ctx); shutdownErr != nil {
		go loop.Close() //nolint:errcheck // It returns only if the client reads again.
		return errors.Join(err, shutdownErr)
	}
	return err
}

type readWriteCloser struct {
	io.ReadCloser
	io.Writer
}

// A transport connects a server to jsonrpc2, which reads messages on a goroutine of its own. Handle
// and ReadObject run on that goroutine, so they reach the server only through the loop.
type transport struct {
	jsonrpc2.ObjectStream
	loop   *sched.Loop
	server *server
}

// Handle passes a message to the server. jsonrpc2 calls it for each message in turn.
func (tr *transport) Handle(ctx context.Context, _ *jsonrpc2.Conn, r *jsonrpc2.Request) {
	m := incoming{Method: r.Method}
	switch {
	case r.ID.IsString:
		m.ID = stringID(r.ID.Str)
	case !r.Notif:
		m.ID = numberID(int64(r.ID.Num))
	}
	if r.Params != nil {
		m.Params = *r.Params
	}
	// Unlike Post, Call waits, which keeps the reader from running ahead of the loop. It fails only
	// if the server has already ended.
	_ = tr.loop.Call(ctx, func(*sched.Task) error {
		tr.server.handle(m)
		return nil
	})
}

// ReadObject reads a message. If the input has ended, it notifies the server of the reason, which a
// jsonrpc2.Conn would only log.
func (tr *transport) ReadObject(v any) error {
	err := tr.ObjectStream.ReadObject(v)
	switch {
	case errors.Is(err, io.EOF):
		_ = tr.loop.Post(tr.server.exit)
	case err != nil:
		_ = tr.loop.Post(func() { tr.server.fail(fmt.Errorf("reading a message: %w", err)) })
	}
	return err
}

// write is the server's writeFunc. It writes to the stream directly, because a jsonrpc2.Conn
// refuses to send once the input has ended, and would turn the ID -1 into 18446744073709551615.
func (tr *transport) write(t *sched.Task, m outgoing) error {
	_, err := sched.Offload(t, func(context.Context) (struct{}, error) {
		return struct{}{}, tr.WriteObject(m)
	})
	return err
}

// A codec frames messages with a Content-Length header. It writes them as jsonrpc2's own codec
// does, but does its own reading. That codec matches header names case-sensitively, and may leave a
// body's final newline unread, which corrupts the next message.
type codec struct{}

func (codec) WriteObject(w io.Writer, v any) error {
	return jsonrpc2.VSCodeObjectCodec{}.WriteObject(w, v)
}

func (codec) ReadObject(r *bufio.Reader, v any) error {
	header, err := textproto.NewReader(r).ReadMIMEHeader()
	if err != nil {
		return err
	}
	length, err := strconv.ParseUint(header.Get("Content-Length"), 10, 31)
	if err != nil {
		return fmt.Errorf("bad Content-Length: %w", err)
	}
	body, err := io.ReadAll(io.LimitReader(r, int64(length)))
	if err != nil {
		return err
	}
	if len(body) < int(length) {
		return io.ErrUnexpectedEOF
	}
	return json.Unmarshal(body, v)
}
