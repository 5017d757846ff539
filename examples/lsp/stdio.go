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

// serve runs a server on a loop of its own until it ends. The client then has
// grace to read the last replies.
func serve(c config, in io.ReadCloser, out io.Writer, grace time.Duration, opts ...sched.LoopOption) error {
	w := &wire{
		ObjectStream: jsonrpc2.NewBufferedStream(duplex{in, out}, codec{}),
		loop:         sched.NewLoop(opts...),
	}
	w.server = startServer(w.loop.Root(), c, w.write)
	quiet := jsonrpc2.SetLogger(log.New(io.Discard, "", 0)) // ReadObject reports the errors
	conn := jsonrpc2.NewConn(context.Background(), w, w, quiet)
	defer conn.Close() //nolint:errcheck // it is closed already if the input has ended

	err := w.loop.Run(context.Background(), w.server.wait)

	// Close would wait forever for a write to a client that has stopped reading.
	ctx, cancel := context.WithTimeout(context.Background(), grace)
	defer cancel()
	if stuck := w.loop.Shutdown(ctx); stuck != nil {
		go w.loop.Close() //nolint:errcheck // it ends only if the client reads again
		return errors.Join(err, stuck)
	}
	return err
}

type duplex struct {
	io.ReadCloser
	io.Writer
}

// A codec reads for itself. The one in jsonrpc2 knows a header in one case only, and
// may leave a body's final newline unread, which spoils the next message.
type codec struct{ jsonrpc2.VSCodeObjectCodec }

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

// A wire joins the goroutine on which jsonrpc2 reads to the loop.
type wire struct {
	jsonrpc2.ObjectStream
	loop   *sched.Loop
	server *server
}

// Handle gets the messages in order. Call, unlike Post, keeps the reader from
// running ahead of the loop.
func (w *wire) Handle(ctx context.Context, _ *jsonrpc2.Conn, r *jsonrpc2.Request) {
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
	_ = w.loop.Call(ctx, func(*sched.Task) error { // refused only once the server has ended
		w.server.handle(m)
		return nil
	})
}

// ReadObject tells the server why the input ended, which a Conn only logs.
func (w *wire) ReadObject(v any) error {
	err := w.ObjectStream.ReadObject(v)
	switch {
	case errors.Is(err, io.EOF):
		_ = w.loop.Post(w.server.exit)
	case err != nil:
		_ = w.loop.Post(func() { w.server.fail(fmt.Errorf("reading a message: %w", err)) })
	}
	return err
}

// write uses the stream, not the Conn, which refuses to send once the input has
// ended, and would turn the id -1 into 18446744073709551615.
func (w *wire) write(t *sched.Task, m outgoing) error {
	_, err := sched.Offload(t, func(context.Context) (struct{}, error) { return struct{}{}, w.WriteObject(m) })
	return err
}
