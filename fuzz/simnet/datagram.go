package simnet

import (
	"bytes"
	"net"
	"syscall"
	"time"

	"github.com/baton/baton/internal/ring"
	"github.com/baton/baton/sched"
)

const (
	maxDatagramSize    = 65507
	maxUnreadDatagrams = 1024 // A socket drops any more than this.
	numDelays          = 8    // A late datagram is delayed by MaxDelay, half of that, and so on.
)

// A socket is a simulated [PacketConn].
type socket struct {
	endpoint endpoint
	bound    address
	unread   ring.Buffer[datagram]
}

func (p *process) ListenPacket(t *sched.Task, address string) (PacketConn, error) {
	if err := p.checkpointWithLookup(t, "ListenPacket", &p.host.ports, address); err != nil {
		return nil, err
	}
	bound, err := bind(p.host, address, p.sockets)
	if err != nil {
		return nil, udpAddr(address).opError("listen", err)
	}
	s := &socket{endpoint: endpoint{process: p, addr: bound.netAddr(networkUDP)}, bound: bound}
	p.sockets[bound.port] = s
	p.resources.add(s)
	return s, nil
}

func (s *socket) ReadFrom(t *sched.Task, p []byte) (n int, from string, err error) {
	e := &s.endpoint
	if err := e.acquire(t, "PacketConn.ReadFrom", &e.reading); err != nil {
		return 0, "", err
	}
	defer e.reading.release()
	for {
		if e.closed {
			return 0, "", e.addr.opError("read", net.ErrClosed)
		}
		if s.unread.Len() > 0 {
			d := s.unread.Pop()
			return copy(p, d.data), d.from, nil
		}
		if err := e.waitForChange(t, &e.reading); err != nil {
			return 0, "", err
		}
	}
}

func (s *socket) WriteTo(t *sched.Task, p []byte, address string) error {
	e := &s.endpoint
	if err := e.process.checkpointWithLookup(t, "PacketConn.WriteTo", &e.object, address); err != nil {
		return err
	}
	if err := s.send(p, address); err != nil {
		return udpAddr(address).opError("write", err)
	}
	return nil
}

// send is the part of WriteTo that follows the checkpoint.
func (s *socket) send(p []byte, address string) error {
	if s.endpoint.closed {
		return net.ErrClosed
	}
	h := s.endpoint.host()
	to, err := h.resolve(address)
	switch {
	case err != nil:
		return err
	case len(p) > maxDatagramSize:
		return syscall.EMSGSIZE
	case to.port == 0, s.bound.loopback != "" && to.host != h:
		return syscall.EINVAL
	}
	d := datagram{from: s.endpoint.addr.text, to: to.destination(), data: bytes.Clone(p)}
	h.linkTo(to.host).sendDatagram(d)
	h.recordAction()
	return nil
}

func (s *socket) LocalAddr() net.Addr { return s.endpoint.addr }

func (s *socket) Close() error {
	e := &s.endpoint
	if !e.closed {
		delete(e.process.sockets, s.bound.port)
		e.process.resources.remove(s)
	}
	return e.close()
}

// A datagram is the [packet] that a socket sends.
type datagram struct {
	from       string
	to         destination
	partitions int32 // the value of link.partitions when the datagram was sent
	data       []byte
}

// sendDatagram decides whether d is lost, duplicated or delayed, and sends it accordingly.
func (l *link) sendDatagram(d datagram) {
	if l.partitioned() {
		return
	}
	d.partitions = l.partitions
	w := l.world()
	chaos := l.chaos()

	_, lost := l.faults.drawFault(Loss, l.config.Loss, chaos, 1)
	if lost {
		w.logFault(l.config.Loss, "loses a datagram, %v", l)
		return
	}
	variant, duplicated := l.faults.drawFault(Duplication, l.config.Duplication, chaos, numDelays)
	if duplicated {
		delay := l.delay(variant)
		w.logFault(l.config.Duplication, "sends a datagram again %v later, %v", delay, l)
		l.datagrams.sendLate(d, delay)
	}
	variant, reordered := l.faults.drawFault(Reordering, l.config.Reordering, chaos, numDelays)
	if reordered {
		delay := l.delay(variant)
		w.logFault(l.config.Reordering, "delays a datagram by %v, %v", delay, l)
		l.datagrams.sendLate(d, delay)
		return
	}
	l.datagrams.send(d)
}

// delay returns the extra delay for a variant of duplication or reordering. The last variant is
// MaxDelay, and each other one is half of the next.
func (l *link) delay(variant uint64) time.Duration {
	return l.config.MaxDelay >> (numDelays - 1 - variant)
}

func (datagram) blockedOn(l *link) bool { return (l.held && !l.exempt) || l.to.paused() }

// dropIfLost drops a datagram if a partition began while it was in flight, or if a paused receiver
// already has as many waiting as a socket holds.
func (d datagram) dropIfLost(l *link) bool {
	if d.partitions != l.partitions && !l.exempt {
		d.logArrival(l, "is cut off from")
		return true
	}
	if l.to.paused() && !l.held && l.datagrams.backlogLen() >= maxUnreadDatagrams {
		d.logArrival(l, "has no room for")
		return true
	}
	return false
}

func (d datagram) deliver(l *link) {
	s := l.to.process.sockets[d.to.port]
	switch {
	case s == nil || !s.bound.accepts(d.to):
		d.logArrival(l, "has no socket for")
	case s.unread.Len() == maxUnreadDatagrams:
		d.logArrival(l, "has no room for")
	default:
		s.unread.Push(d)
		s.endpoint.reading.wake()
		d.logArrival(l, "gets")
	}
}

func (d datagram) logArrival(l *link, outcome string) {
	if l.world().wantsDetails() {
		l.to.logDetail("%s a datagram of %d bytes from %s", outcome, len(d.data), d.from)
	}
}
