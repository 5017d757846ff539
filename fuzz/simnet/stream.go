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
	peer   *conn // nil until the other host has taken the dial

	unread      bytes.Buffer
	outstanding int // bytes written, that the peer has yet to read

	connected       bool
	sentEnd, gotEnd bool
	writing         bool  // a Write is under way, and others wait for all of it
	deaf            bool  // what the peer had yet to send went down with its host
	broken          error // it sends and takes in no more

	readBy, writeBy time.Time
}

func (p *process) newConn(local, remote addr, other *Host) *conn {
	c := &conn{endpoint: endpoint{process: p, addr: local}, remote: remote, out: p.host.linkTo(other)}
	p.open.add(c)
	return c
}

func (c *conn) Read(p []byte) (n int, err error) {
	t := running(c.process.host.world.loop, opRead)
	for err = c.begin(t, opRead); err == nil; err = c.wait(t, c.left(c.readBy)) {
		switch {
		case c.closed:
			return 0, c.failed("read", net.ErrClosed)
		case len(p) == 0:
			return 0, nil
		case c.left(c.readBy) <= 0:
			return 0, c.failed("read", os.ErrDeadlineExceeded)
		case c.unread.Len() > 0:
			n = copy(p, c.unread.Next(len(p)))
			c.peer.makeRoom(n)
			return n, nil
		case c.gotEnd:
			return 0, io.EOF
		case c.broken != nil:
			return 0, c.failed("read", c.broken)
		}
	}
	return 0, err
}

func (c *conn) makeRoom(n int) {
	if c.outstanding -= n; c.writing {
		c.wake()
	}
}

func (c *conn) Write(p []byte) (n int, err error) {
	t := running(c.process.host.world.loop, opWrite)
	mine := false
	for err = c.begin(t, opWrite); err == nil; err = c.wait(t, c.left(c.writeBy)) {
		if refusal := c.refusal(); refusal != nil {
			err = c.failed("write", refusal)
			break
		}
		if c.writing && !mine {
			continue
		}
		size := min(len(p)-n, window-c.outstanding)
		c.sendData(p[n : n+size])
		if n += size; n == len(p) {
			break
		}
		c.writing, mine = true, true
	}
	if mine {
		c.writing = false
		c.wake()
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
	case c.left(c.writeBy) <= 0:
		return os.ErrDeadlineExceeded
	case c.sentEnd, c.broken != nil && c.gotEnd:
		return syscall.EPIPE
	}
	return c.broken
}

func (c *conn) left(deadline time.Time) time.Duration {
	if deadline.IsZero() {
		return sched.Forever
	}
	return deadline.Sub(c.process.host.world.loop.Now())
}

func (c *conn) CloseWrite() error {
	switch {
	case c.closed:
		return c.failed("close", net.ErrClosed)
	case c.broken != nil:
		return c.failed("close", syscall.ENOTCONN)
	case !c.sentEnd:
		c.sentEnd = true
		c.send(segment{kind: fin})
		c.wake()
	}
	return nil
}

func (c *conn) Close() error {
	if c.unread.Len() > 0 {
		return c.Reset() // the peer must not think that it was all read
	}
	_ = c.CloseWrite() // close gives the one error that matters
	c.process.open.remove(c)
	return c.close()
}

func (c *conn) Reset() error {
	if !c.closed && c.broken == nil {
		c.send(segment{kind: rst})
	}
	c.unread = bytes.Buffer{}
	c.process.open.remove(c)
	return c.close()
}

func (c *conn) fail(err error) {
	if c.broken == nil {
		c.broken = err
		c.wake()
	}
}

func (c *conn) SetDeadline(at time.Time) error      { return c.setDeadlines(at, at) }
func (c *conn) SetReadDeadline(at time.Time) error  { return c.setDeadlines(at, c.writeBy) }
func (c *conn) SetWriteDeadline(at time.Time) error { return c.setDeadlines(c.readBy, at) }

func (c *conn) setDeadlines(read, write time.Time) error {
	if c.closed {
		return c.failed("set", net.ErrClosed)
	}
	c.readBy, c.writeBy = read, write
	c.wake()
	return nil
}

func (c *conn) LocalAddr() net.Addr  { return c.addr }
func (c *conn) RemoteAddr() net.Addr { return c.remote }

func (c *conn) failed(op string, err error) error {
	return &net.OpError{Op: op, Net: streams, Source: c.addr, Addr: c.remote, Err: err}
}
