package simnet

import (
	"cmp"
	"net"
	"syscall"
	"time"

	"github.com/baton/baton/internal/ring"
	"github.com/baton/baton/sched"
)

// A listener is a simulated [Listener].
type listener struct {
	endpoint
	at      address
	backlog ring.Buffer[*conn]
}

func (p *process) Listen(t *sched.Task, address string) (Listener, error) {
	if err := p.beginAt(t, "Listen", &p.host.ports, address); err != nil {
		return nil, err
	}
	at, err := bind(p.host, address, p.listeners)
	if err != nil {
		return nil, addr{streams, address}.failed("listen", err)
	}
	l := &listener{endpoint: endpoint{process: p, addr: at.on(streams)}, at: at}
	p.listeners[at.port] = l
	p.open.add(l)
	return l, nil
}

func (l *listener) Accept(t *sched.Task) (_ Conn, err error) {
	if err := l.enter(t, "Listener.Accept", &l.reading); err != nil {
		return nil, err
	}
	defer l.reading.leave()
	for ; err == nil; err = l.wait(t, &l.reading) {
		if l.closed {
			return nil, l.addr.failed("accept", net.ErrClosed)
		}
		if l.backlog.Len() > 0 {
			return l.backlog.Pop(), nil
		}
	}
	return nil, err
}

func (l *listener) Addr() net.Addr { return l.addr }

func (l *listener) Close() error {
	if !l.closed {
		delete(l.process.listeners, l.at.port)
		l.process.open.remove(l)
	}
	for l.backlog.Len() > 0 {
		_ = l.backlog.Pop().Reset() // nobody has seen it
	}
	return l.close()
}

func (p *process) Dial(t *sched.Task, text string) (Conn, error) {
	if err := p.beginAt(t, "Dial", &p.host.ports, text); err != nil {
		return nil, err
	}
	to, err := p.host.resolve(text)
	from, busy := bind(p.host, net.JoinHostPort(to.loopback, "0"), p.dialled)
	if err = cmp.Or(err, busy); err != nil {
		return nil, addr{streams, text}.failed("dial", err)
	}
	c := p.newConn(from.on(streams), to.on(streams), to.host)
	c.port, p.dialled[from.port] = from.port, c
	c.send(segment{kind: syn, port: to.target()})
	if err := c.connect(t); err != nil {
		_ = c.Reset() // the other end may have taken it
		return nil, err
	}
	return c, nil
}

func (c *conn) connect(t *sched.Task) error {
	defer func() { c.reading.deadline = time.Time{} }()
	for c.reading.deadline = t.Now().Add(giveUp); !c.connected; {
		if c.left(&c.reading) <= 0 {
			c.fail(syscall.ETIMEDOUT)
		}
		if c.broken != nil {
			return c.remote.failed("dial", c.broken)
		}
		if err := c.wait(t, &c.reading); err != nil {
			return err
		}
	}
	return nil
}

// answer is a host's reply to a dial.
func (h *Host) answer(caller *conn, at port) {
	from := caller.process.host
	l := h.process.listeners[at.number]
	if l == nil || !l.at.takes(at) {
		h.linkTo(from).segments.send(segment{kind: rst, to: caller})
		return
	}
	c := h.process.newConn(caller.remote, caller.addr, from)
	c.peer, caller.peer, c.connected = caller, c, true
	c.send(segment{kind: synAck})
	l.backlog.Push(c)
	l.wake()
}
