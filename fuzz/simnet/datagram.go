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
	maxDatagram = 65507
	maxUnread   = 1024 // datagrams in a socket; more are dropped
	delays      = 8    // how late a datagram can be: MaxDelay, half of that, and so on
)

type datagram struct {
	from string
	port port
	cuts int32 // of its link, when it was sent
	data []byte
}

// A socket is a simulated [PacketConn].
type socket struct {
	endpoint
	at     address
	unread ring.Buffer[datagram]
}

func (p *process) ListenPacket(t *sched.Task, address string) (PacketConn, error) {
	if err := p.beginAt(t, "ListenPacket", &p.host.ports, address); err != nil {
		return nil, err
	}
	at, err := bind(p.host, address, p.sockets)
	if err != nil {
		return nil, addr{datagrams, address}.failed("listen", err)
	}
	s := &socket{endpoint: endpoint{process: p, addr: at.on(datagrams)}, at: at}
	p.sockets[at.port] = s
	p.open.add(s)
	return s, nil
}

func (s *socket) ReadFrom(t *sched.Task, p []byte) (n int, from string, err error) {
	if err := s.enter(t, "PacketConn.ReadFrom", &s.reading); err != nil {
		return 0, "", err
	}
	defer s.reading.leave()
	for ; err == nil; err = s.wait(t, &s.reading) {
		if s.closed {
			return 0, "", s.addr.failed("read", net.ErrClosed)
		}
		if s.unread.Len() > 0 {
			d := s.unread.Pop()
			return copy(p, d.data), d.from, nil
		}
	}
	return 0, "", err
}

func (s *socket) WriteTo(t *sched.Task, p []byte, address string) error {
	if err := s.process.beginAt(t, "PacketConn.WriteTo", &s.object, address); err != nil {
		return err
	}
	h := s.process.host
	to, err := h.resolve(address)
	switch {
	case s.closed:
		err = net.ErrClosed
	case err != nil:
	case len(p) > maxDatagram:
		err = syscall.EMSGSIZE
	case to.port == 0 || s.at.loopback != "" && to.host != h:
		err = syscall.EINVAL
	default:
		h.linkTo(to.host).sendDatagram(datagram{from: s.addr.text, port: to.target(), data: bytes.Clone(p)})
		h.acted()
		return nil
	}
	return addr{datagrams, address}.failed("write", err)
}

func (s *socket) LocalAddr() net.Addr { return s.addr }

func (s *socket) Close() error {
	if !s.closed {
		delete(s.process.sockets, s.at.port)
		s.process.open.remove(s)
	}
	return s.close()
}

func (l *link) sendDatagram(d datagram) {
	w, in := l.from.world, l.storm()
	if d.cuts = l.cuts; l.partition != nil {
		return
	}
	if l.fates.befalls(Loss, l.Loss, in, 1) != 0 {
		w.struck(l.Loss, "loses a datagram, %v", l)
		return
	}
	if way := l.fates.befalls(Duplication, l.Duplication, in, delays); way != 0 {
		w.struck(l.Duplication, "sends a datagram again %v later, %v", l.delay(way), l)
		l.datagrams.sendLate(d, l.delay(way))
	}
	if way := l.fates.befalls(Reordering, l.Reordering, in, delays); way != 0 {
		w.struck(l.Reordering, "delays a datagram by %v, %v", l.delay(way), l)
		l.datagrams.sendLate(d, l.delay(way))
		return
	}
	l.datagrams.send(d)
}

func (l *link) delay(way uint64) time.Duration { return l.MaxDelay >> (delays - way) }

func (datagram) blockedOn(l *link) bool { return l.held && !l.sparing || l.to.paused() }

func (d datagram) lostOn(l *link) bool {
	switch {
	case d.cuts != l.cuts && !l.sparing:
		l.tell("is cut off from", d)
	case l.to.paused() && !l.held && l.datagrams.waiting() >= maxUnread:
		l.tell("has no room for", d)
	default:
		return false
	}
	return true
}

func (d datagram) arriveBy(l *link) {
	switch s := l.to.process.sockets[d.port.number]; {
	case s == nil || !s.at.takes(d.port):
		l.tell("has no socket for", d)
	case s.unread.Len() == maxUnread:
		l.tell("has no room for", d)
	default:
		s.unread.Push(d)
		s.reading.wake()
		l.tell("gets", d)
	}
}

func (l *link) tell(outcome string, d datagram) {
	if l.from.world.source.WantsDetails() {
		l.to.detail("%s a datagram of %d bytes from %s", outcome, len(d.data), d.from)
	}
}
