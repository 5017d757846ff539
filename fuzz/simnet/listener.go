package simnet

import (
	"net"

	"github.com/baton/baton/internal/ring"
	"github.com/baton/baton/sched"
)

// A listener is a simulated [Listener].
type listener struct {
	endpoint endpoint
	bound    address
	pending  ring.Buffer[*conn] // the streams that are connected but not yet accepted
}

func (p *process) Listen(t *sched.Task, address string) (Listener, error) {
	if err := p.checkpointWithLookup(t, "Listen", &p.host.ports, address); err != nil {
		return nil, err
	}
	bound, err := bind(p.host, address, p.listeners)
	if err != nil {
		return nil, tcpAddr(address).opError("listen", err)
	}
	l := &listener{endpoint: endpoint{process: p, addr: bound.netAddr(networkTCP)}, bound: bound}
	p.listeners[bound.port] = l
	p.resources.add(l)
	return l, nil
}

func (l *listener) Accept(t *sched.Task) (Conn, error) {
	e := &l.endpoint
	if err := e.acquire(t, "Listener.Accept", &e.reading); err != nil {
		return nil, err
	}
	defer e.reading.release()
	for {
		if e.closed {
			return nil, e.addr.opError("accept", net.ErrClosed)
		}
		if l.pending.Len() > 0 {
			return l.pending.Pop(), nil
		}
		if err := e.waitForChange(t, &e.reading); err != nil {
			return nil, err
		}
	}
}

func (l *listener) Addr() net.Addr { return l.endpoint.addr }

func (l *listener) Close() error {
	e := &l.endpoint
	if !e.closed {
		delete(e.process.listeners, l.bound.port)
		e.process.resources.remove(l)
	}
	for l.pending.Len() > 0 {
		c := l.pending.Pop()
		_ = c.Reset() // The program never saw this stream, so it has no use for the error.
	}
	return e.close()
}
