package simnet

import (
	"bytes"
	"io"
	"net"
	"os"
	"syscall"
	"time"

	"github.com/baton/baton/sched"
)

// windowSize is the number of bytes that may have been written to a stream and not yet read.
const windowSize = 64 << 10

const (
	opConnRead  = "Conn.Read"
	opConnWrite = "Conn.Write"
)

// A conn is a simulated [Conn]. Where operating systems differ, it behaves as on Linux.
type conn struct {
	endpoint endpoint
	remote   netAddr
	outgoing *link
	dialPort int   // the local port if this end dialed, or 0
	peer     *conn // the other end; nil until the dial has reached a listener

	unread  bytes.Buffer
	unacked int // the number of bytes written that the peer has not read yet

	connected    bool
	sentEOF      bool
	atEOF        bool  // whether Read returns io.EOF once unread is empty
	dialLost     bool  // whether the dial was lost and has not been sent again yet
	peerDataLost bool  // whether the peer's host crashed with segments that it had not sent yet
	err          error // why the stream is broken, or nil; a broken stream carries no more data
}

func (p *process) newConn(local, remote netAddr, remoteHost *Host) *conn {
	c := &conn{
		endpoint: endpoint{process: p, addr: local},
		remote:   remote,
		outgoing: p.host.linkTo(remoteHost),
	}
	p.resources.add(c)
	return c
}

func (c *conn) Read(p []byte) (int, error) {
	e := &c.endpoint
	t := runningTask(e.host().world.loop, opConnRead)
	if err := e.acquire(t, opConnRead, &e.reading); err != nil {
		return 0, err
	}
	defer e.reading.release()
	for {
		switch {
		case e.closed:
			return 0, c.opError("read", net.ErrClosed)
		case len(p) == 0:
			return 0, nil
		case e.deadlinePassed(&e.reading):
			return 0, c.opError("read", os.ErrDeadlineExceeded)
		case c.unread.Len() > 0:
			n := copy(p, c.unread.Next(len(p)))
			c.acknowledge(n)
			return n, nil
		case c.atEOF:
			return 0, io.EOF
		case c.err != nil:
			return 0, c.opError("read", c.takeError())
		}
		if err := e.waitForChange(t, &e.reading); err != nil {
			return 0, err
		}
	}
}

// takeError returns why the stream is broken. Only one call gets that error. To later calls, the
// stream appears to have ended.
func (c *conn) takeError() error {
	c.atEOF = true
	return c.err
}

func (c *conn) Write(p []byte) (int, error) {
	e := &c.endpoint
	t := runningTask(e.host().world.loop, opConnWrite)
	if err := e.acquire(t, opConnWrite, &e.writing); err != nil {
		return 0, err
	}
	defer e.writing.release()
	n, err := c.writeAll(t, p)
	if n > 0 {
		e.host().recordAction()
	}
	return n, err
}

// writeAll sends p, and waits for the peer to read whenever the window is full.
func (c *conn) writeAll(t *sched.Task, p []byte) (int, error) {
	n := 0
	for {
		if err := c.checkWritable(); err != nil {
			return n, c.opError("write", err)
		}
		size := min(len(p)-n, windowSize-c.unacked)
		c.sendData(p[n : n+size])
		n += size
		if n == len(p) {
			return n, nil
		}
		if err := c.endpoint.waitForChange(t, &c.endpoint.writing); err != nil {
			return n, err
		}
	}
}

// checkWritable returns why nothing can be written, or nil. It may call takeError.
func (c *conn) checkWritable() error {
	e := &c.endpoint
	switch {
	case e.closed:
		return net.ErrClosed
	case e.deadlinePassed(&e.writing):
		return os.ErrDeadlineExceeded
	case c.err != nil && !c.atEOF:
		return c.takeError()
	case c.err != nil, c.sentEOF:
		return syscall.EPIPE
	}
	return nil
}

func (c *conn) CloseWrite() error {
	switch {
	case c.endpoint.closed:
		return c.opError("close", net.ErrClosed)
	case c.sentEOF:
		return nil
	case c.err != nil:
		return c.opError("close", syscall.ENOTCONN)
	}
	c.sentEOF = true
	c.send(segment{kind: segmentFin})
	c.endpoint.writing.wake()
	return nil
}

func (c *conn) Close() error {
	if c.unread.Len() > 0 {
		return c.Reset() // The peer must not conclude that all its data was read.
	}
	_ = c.CloseWrite() // The only error that matters is a second Close, which closeLocally reports.
	return c.closeLocally()
}

func (c *conn) Reset() error {
	if !c.endpoint.closed && c.err == nil {
		c.send(segment{kind: segmentReset})
	}
	c.unread = bytes.Buffer{}
	return c.closeLocally()
}

// closeLocally closes this end and frees its port, without notifying the peer.
func (c *conn) closeLocally() error {
	e := &c.endpoint
	if !e.closed {
		delete(e.process.dialed, c.dialPort)
		e.process.resources.remove(c)
	}
	return e.close()
}

// fail breaks this end of the stream with err, unless it is already broken.
func (c *conn) fail(err error) {
	if c.err == nil {
		c.err = err
		c.endpoint.wake()
	}
}

func (c *conn) SetDeadline(deadline time.Time) error { return c.setDeadlines(deadline, deadline) }

func (c *conn) SetReadDeadline(deadline time.Time) error {
	return c.setDeadlines(deadline, c.endpoint.writing.deadline)
}

func (c *conn) SetWriteDeadline(deadline time.Time) error {
	return c.setDeadlines(c.endpoint.reading.deadline, deadline)
}

func (c *conn) setDeadlines(read, write time.Time) error {
	e := &c.endpoint
	if e.closed {
		return c.opError("set", net.ErrClosed)
	}
	e.reading.deadline = read
	e.writing.deadline = write
	e.wake()
	return nil
}

func (c *conn) LocalAddr() net.Addr  { return c.endpoint.addr }
func (c *conn) RemoteAddr() net.Addr { return c.remote }

// opError wraps err as package net would.
func (c *conn) opError(op string, err error) error {
	return &net.OpError{Op: op, Net: networkTCP, Source: c.endpoint.addr, Addr: c.remote, Err: err}
}

// connsTo returns the host's open streams to another host. It omits the dials that have not reached
// a listener.
func (h *Host) connsTo(other *Host) []*conn {
	var conns []*conn
	for _, resource := range h.process.resources.all() {
		if c, ok := resource.(*conn); ok && c.outgoing.to == other && c.peer != nil {
			conns = append(conns, c)
		}
	}
	return conns
}

// peerCrashed makes the host's streams to a crashed peer time out. Segments that are stalled on
// their way from the peer count as not yet sent, so the crash loses them.
func (h *Host) peerCrashed(peer *Host) {
	for _, c := range h.connsTo(peer) {
		if peer.linkTo(h).segments.stalled() {
			c.peerDataLost = true
		}
		h.world.loop.AfterFunc(streamTimeout, func() { c.fail(syscall.ETIMEDOUT) })
	}
}
