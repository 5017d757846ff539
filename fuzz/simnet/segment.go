package simnet

import (
	"bytes"
	"fmt"
	"syscall"
)

// A segment is the [packet] that a stream sends. TCP retransmits and reorders segments out of a
// program's sight, so here no segment is overtaken, and only a dial can be lost.
type segment struct {
	kind   segmentKind
	from   *conn       // nil in a reset from sendReset
	to     *conn       // the receiver if from is nil; otherwise the receiver is from.peer
	dialed destination // for segmentSyn
	acked  int         // for segmentAck, the number of bytes that were read
	data   []byte      // for segmentData
}

// A segmentKind is the purpose of a segment. The kinds are named after TCP's flags.
type segmentKind uint8

const (
	segmentSyn segmentKind = iota
	segmentSynAck
	segmentData
	segmentAck
	segmentFin
	segmentReset
)

var segmentNames = [...]string{
	segmentSyn:    "a dial",
	segmentSynAck: "the answer to a dial",
	segmentAck:    "room to write",
	segmentFin:    "the end of a stream",
	segmentReset:  "a reset",
}

func (s segment) String() string {
	if s.kind == segmentData {
		return fmt.Sprint(len(s.data), " bytes")
	}
	return segmentNames[s.kind]
}

// send sends a segment to the peer. It does nothing once the process has ended, which is what keeps
// the tasks of a crashed host off the network.
func (c *conn) send(s segment) {
	if c.endpoint.process.ended() {
		return
	}
	s.from = c
	c.outgoing.segments.send(s)
}

// sendReset sends the reset with which a host answers a segment for which it has no open stream.
func (l *link) sendReset(to *conn) { l.segments.send(segment{kind: segmentReset, to: to}) }

// sendData sends a copy of p in one segment, or in two if a Splitting fault occurs.
func (c *conn) sendData(p []byte) {
	if len(p) == 0 {
		return
	}
	data := bytes.Clone(p)
	c.unacked += len(data)
	if len(data) > 1 {
		l := c.outgoing
		variant, split := l.faults.drawFault(Splitting, l.config.Splitting, l.chaos(), uint64(len(data)-1))
		if split {
			size := variant + 1
			l.world().logFault(l.config.Splitting, "splits a write of %d bytes after %d, %v", len(data), size, l)
			c.send(segment{kind: segmentData, data: data[:size]})
			data = data[size:]
		}
	}
	c.send(segment{kind: segmentData, data: data})
}

// acknowledge lets the peer write n more bytes. That takes effect at once, unless the link to the
// peer is stalled.
func (c *conn) acknowledge(n int) {
	ack := segment{kind: segmentAck, acked: n}
	if c.outgoing.segments.stalled() {
		c.send(ack)
	} else {
		c.peer.receive(ack)
	}
}

func (segment) blockedOn(l *link) bool {
	linkBlocked := (l.held || l.partitioned()) && !l.exempt
	return linkBlocked || l.to.down
}

// dropIfLost drops a dial that cannot be answered now, and whatever its conn sends until it dials
// again. If dials waited in the backlog like other segments, all those that had been abandoned
// during a partition would arrive after the repair.
func (s segment) dropIfLost(l *link) bool {
	if s.kind == segmentSyn && (l.to.down || l.partitioned() || l.reverse().partitioned()) {
		s.from.redialLater(s.dialed)
	}
	return s.from != nil && s.from.dialLost
}

func (s segment) deliver(l *link) {
	if l.world().wantsDetails() {
		l.to.logDetail("gets %v from %s", s, l.from.name)
	}
	switch {
	case s.from == nil:
		s.to.receive(s)
	case s.kind == segmentSyn && !s.from.endpoint.process.crashed():
		l.to.answerDial(s.from, s.dialed)
	case s.from.peer != nil:
		s.from.peer.receive(s)
	}
}

// receive handles any segment except a dial.
func (c *conn) receive(s segment) {
	e := &c.endpoint
	switch {
	case s.kind == segmentAck:
		c.unacked -= s.acked
		e.writing.wake()
	case s.kind == segmentReset && c.connected:
		c.fail(syscall.ECONNRESET)
	case s.kind == segmentReset:
		c.fail(syscall.ECONNREFUSED)
	case s.kind == segmentFin && e.closed && !e.process.crashed():
		// Both ends have now closed in an orderly way, which needs no reply.
	case e.closed || c.err != nil:
		c.outgoing.sendReset(s.from)
	case c.peerDataLost:
		// The peer crashed before this segment could leave its host.
	default:
		c.connected = true
		c.atEOF = s.kind == segmentFin
		c.unread.Write(s.data)
		e.reading.wake()
	}
}
