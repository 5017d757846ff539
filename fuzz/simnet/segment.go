package simnet

import (
	"bytes"
	"fmt"
	"syscall"
	"time"
)

// redialAfter is how soon a dial that was lost is sent again.
const redialAfter = time.Second

// A segment is a packet of a stream. None but a dial is lost, and none is overtaken: a
// real one would be sent again.
type segment struct {
	kind segmentKind
	from *conn // nil if a host answers for a stream that it does not have
	to   *conn // set only then
	port port  // that is dialled
	read int   // the bytes that an ack makes room for
	data []byte
}

type segmentKind uint8

const (
	syn segmentKind = iota
	synAck
	data
	ack
	fin
	rst
)

func (s segment) String() string {
	if s.kind == data {
		return fmt.Sprint(len(s.data), " bytes")
	}
	return [...]string{syn: "a dial", synAck: "the answer to a dial", ack: "room to write", fin: "the end of a stream", rst: "a reset"}[s.kind]
}

// send is the one way out of a stream, and a crashed host's is shut.
func (c *conn) send(s segment) {
	if c.process.gone == nil {
		s.from = c
		c.out.segments.send(s)
	}
}

func (c *conn) sendData(p []byte) {
	if len(p) == 0 {
		return
	}
	p = bytes.Clone(p)
	c.outstanding += len(p)
	if l := c.out; len(p) > 1 {
		if cut := l.fates.befalls(Splitting, l.Splitting, l.storm(), uint64(len(p)-1)); cut != 0 {
			l.from.world.struck(l.Splitting, "splits a write of %d bytes after %d, %v", len(p), cut, l)
			c.send(segment{kind: data, data: p[:cut]})
			p = p[cut:]
		}
	}
	c.send(segment{kind: data, data: p})
}

// acknowledge makes room at the other end. That takes no time, unless the way back is blocked.
func (c *conn) acknowledge(n int) {
	if c.out.segments.stalled() {
		c.send(segment{kind: ack, read: n})
	} else {
		c.peer.receive(segment{kind: ack, read: n})
	}
}

func (segment) blockedOn(l *link) bool {
	return (l.held || l.partition != nil) && !l.sparing || l.to.down
}

// lostOn keeps dials from waiting for a repair, or all that had been given up would arrive after it.
func (s segment) lostOn(l *link) bool {
	c := s.from
	if s.kind == syn && (l.to.down || l.partition != nil || l.to.linkTo(l.from).partition != nil) {
		c.unheard = true
		dialled := s.port
		l.to.world.loop.AfterFunc(redialAfter, func() {
			if !c.closed {
				c.unheard = false
				c.send(segment{kind: syn, port: dialled})
			}
		})
	}
	return c != nil && c.unheard
}

func (s segment) arriveBy(l *link) {
	if l.from.world.source.WantsDetails() {
		l.to.detail("gets %v from %s", s, l.from.name)
	}
	switch {
	case s.from == nil:
		s.to.receive(s)
	case s.kind == syn && !s.from.process.crashed():
		l.to.answer(s.from, s.port)
	case s.from.peer != nil:
		s.from.peer.receive(s)
	}
}

func (c *conn) receive(s segment) {
	switch {
	case s.kind == ack:
		c.outstanding -= s.read
		c.writing.wake()
	case s.kind == rst && c.connected:
		c.fail(syscall.ECONNRESET)
	case s.kind == rst:
		c.fail(syscall.ECONNREFUSED)
	case c.closed && s.kind == fin && !c.process.crashed():
	case c.closed || c.broken != nil:
		c.out.segments.send(segment{kind: rst, to: s.from})
	case c.deaf:
	default:
		c.connected, c.gotEnd = true, s.kind == fin
		c.unread.Write(s.data)
		c.reading.wake()
	}
}

// connsTo returns the host's open streams with another, less the dials that have not arrived.
func (h *Host) connsTo(other *Host) (conns []*conn) {
	for _, resource := range h.process.open.all() {
		if c, ok := resource.(*conn); ok && c.out.to == other && c.peer != nil {
			conns = append(conns, c)
		}
	}
	return conns
}

// losePeer dooms the host's streams with one that has crashed.
func (h *Host) losePeer(peer *Host) {
	for _, c := range h.connsTo(peer) {
		c.deaf = c.deaf || peer.linkTo(h).segments.stalled()
		h.world.loop.AfterFunc(giveUp, func() { c.fail(syscall.ETIMEDOUT) })
	}
}
