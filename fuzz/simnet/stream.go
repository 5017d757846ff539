package simnet

import (
	"bytes"
	"io"
	"net"
	"os"
	"syscall"
	"time"
)

// window is how many bytes may have been written and not yet read.
const window = 64 << 10

const (
	opRead  = "Conn.Read"
	opWrite = "Conn.Write"
)

// A conn is a simulated [Conn]. Where systems differ, it does as Linux does.
type conn struct {
	endpoint
	remote addr
	out    *link
	port   int   // its own, if it dialled
	peer   *conn // nil until the other host has taken the dial

	unread      bytes.Buffer
	outstanding int // bytes written, that the peer has yet to read

	connected       bool
	sentEnd, gotEnd bool
	unheard         bool  // its dial was lost, and has yet to be sent again
	deaf            bool  // what the peer had yet to send went down with its host
	broken          error // it sends and takes in no more
}

func (p *process) newConn(local, remote addr, other *Host) *conn {
	c := &conn{endpoint: endpoint{process: p, addr: local}, remote: remote, out: p.host.linkTo(other)}
	p.open.add(c)
	return c
}

func (c *conn) Read(p []byte) (n int, err error) {
	t := running(c.process.host.world.loop, opRead)
	if err := c.enter(t, opRead, &c.reading); err != nil {
		return 0, err
	}
	defer c.reading.leave()
	for ; err == nil; err = c.wait(t, &c.reading) {
		switch {
		case c.closed:
			return 0, c.failed("read", net.ErrClosed)
		case len(p) == 0:
			return 0, nil
		case c.left(&c.reading) <= 0:
			return 0, c.failed("read", os.ErrDeadlineExceeded)
		case c.unread.Len() > 0:
			n = copy(p, c.unread.Next(len(p)))
			c.acknowledge(n)
			return n, nil
		case c.gotEnd:
			return 0, io.EOF
		case c.broken != nil:
			return 0, c.failed("read", c.report())
		}
	}
	return 0, err
}

// report returns why the stream broke. Only one call is told: to later ones it has just ended.
func (c *conn) report() error {
	c.gotEnd = true
	return c.broken
}

func (c *conn) Write(p []byte) (n int, err error) {
	t := running(c.process.host.world.loop, opWrite)
	if err := c.enter(t, opWrite, &c.writing); err != nil {
		return 0, err
	}
	defer c.writing.leave()
	for ; err == nil; err = c.wait(t, &c.writing) {
		if refusal := c.refusal(); refusal != nil {
			err = c.failed("write", refusal)
			break
		}
		size := min(len(p)-n, window-c.outstanding)
		c.sendData(p[n : n+size])
		if n += size; n == len(p) {
			break
		}
	}
	if n > 0 {
		c.process.host.acted()
	}
	return n, err
}

// refusal returns why nothing can be written, or nil.
func (c *conn) refusal() error {
	switch {
	case c.closed:
		return net.ErrClosed
	case c.left(&c.writing) <= 0:
		return os.ErrDeadlineExceeded
	case c.broken != nil && !c.gotEnd:
		return c.report()
	case c.broken != nil, c.sentEnd:
		return syscall.EPIPE
	}
	return nil
}

func (c *conn) CloseWrite() error {
	switch {
	case c.closed:
		return c.failed("close", net.ErrClosed)
	case c.sentEnd:
	case c.broken != nil:
		return c.failed("close", syscall.ENOTCONN)
	default:
		c.sentEnd = true
		c.send(segment{kind: fin})
		c.writing.wake()
	}
	return nil
}

func (c *conn) Close() error {
	if c.unread.Len() > 0 {
		return c.Reset() // the peer must not think that it was all read
	}
	_ = c.CloseWrite() // close gives the one error that matters
	return c.release()
}

func (c *conn) Reset() error {
	if !c.closed && c.broken == nil {
		c.send(segment{kind: rst})
	}
	c.unread = bytes.Buffer{}
	return c.release()
}

func (c *conn) release() error {
	if !c.closed {
		delete(c.process.dialled, c.port)
		c.process.open.remove(c)
	}
	return c.close()
}

func (c *conn) fail(err error) {
	if c.broken == nil {
		c.broken = err
		c.wake()
	}
}

func (c *conn) SetDeadline(at time.Time) error      { return c.setDeadlines(at, at) }
func (c *conn) SetReadDeadline(at time.Time) error  { return c.setDeadlines(at, c.writing.deadline) }
func (c *conn) SetWriteDeadline(at time.Time) error { return c.setDeadlines(c.reading.deadline, at) }

func (c *conn) setDeadlines(read, write time.Time) error {
	if c.closed {
		return c.failed("set", net.ErrClosed)
	}
	c.reading.deadline, c.writing.deadline = read, write
	c.wake()
	return nil
}

func (c *conn) LocalAddr() net.Addr  { return c.addr }
func (c *conn) RemoteAddr() net.Addr { return c.remote }

func (c *conn) failed(op string, err error) error {
	return &net.OpError{Op: op, Net: streams, Source: c.addr, Addr: c.remote, Err: err}
}
