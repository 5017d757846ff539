package simnet

import (
	"net"
	"syscall"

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
	if err := p.begin(t, "Listen", &p.host.ports); err != nil {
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
	for err = l.begin(t, "Listener.Accept"); err == nil; err = l.wait(t, sched.Forever) {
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
	if err := p.begin(t, "Dial", &p.host.ports); err != nil {
		return nil, err
	}
	to, err := p.host.resolve(text)
	if err != nil {
		return nil, addr{streams, text}.failed("dial", err)
	}
	from := address{host: p.host, port: p.host.nextPort(), loopback: to.loopback}
	c := p.newConn(from.on(streams), to.on(streams), to.host)
	c.send(segment{kind: syn, port: to.port})
	if err := c.connect(t); err != nil {
		_ = c.Reset() // the other end may have taken it
		return nil, err
	}
	return c, nil
}

func (c *conn) connect(t *sched.Task) error {
	for until := t.Now().Add(giveUp); !c.connected; {
		left := until.Sub(t.Now())
		if left <= 0 {
			c.fail(syscall.ETIMEDOUT)
		}
		if c.broken != nil {
			return c.remote.failed("dial", c.broken)
		}
		if err := c.wait(t, left); err != nil {
			return err
		}
	}
	return nil
}

// answer is a host's reply to a dial.
func (h *Host) answer(caller *conn, port int) {
	from := caller.process.host
	l := h.process.listeners[port]
	if l == nil || !l.at.reachable(from) {
		h.linkTo(from).segments.send(segment{kind: rst, to: caller})
		return
	}
	c := h.process.newConn(caller.remote, caller.addr, from)
	c.peer, caller.peer, c.connected = caller, c, true
	c.send(segment{kind: synAck})
	l.backlog.Push(c)
	l.wake()
}
