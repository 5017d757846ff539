package simnet

import (
	"cmp"
	"net"
	"syscall"
	"time"

	"github.com/baton/baton/sched"
)

// redialInterval is how long after a dial is lost it is sent again.
const redialInterval = time.Second

func (p *process) Dial(t *sched.Task, address string) (Conn, error) {
	if err := p.checkpointWithLookup(t, "Dial", &p.host.ports, address); err != nil {
		return nil, err
	}
	remote, resolveErr := p.host.resolve(address)
	local, bindErr := bind(p.host, net.JoinHostPort(remote.loopback, "0"), p.dialed)
	if err := cmp.Or(resolveErr, bindErr); err != nil {
		return nil, tcpAddr(address).opError("dial", err)
	}
	c := p.newConn(local.netAddr(networkTCP), remote.netAddr(networkTCP), remote.host)
	c.dialPort = local.port
	p.dialed[local.port] = c
	c.send(segment{kind: segmentSyn, dialed: remote.destination()})
	if err := c.waitUntilConnected(t); err != nil {
		_ = c.Reset() // The other host may already have created its end of the stream.
		return nil, err
	}
	return c, nil
}

// waitUntilConnected waits for the answer to a dial, for up to streamTimeout.
func (c *conn) waitUntilConnected(t *sched.Task) error {
	e := &c.endpoint
	e.reading.deadline = t.Now().Add(streamTimeout)
	defer func() { e.reading.deadline = time.Time{} }()
	for !c.connected {
		if e.deadlinePassed(&e.reading) {
			c.fail(syscall.ETIMEDOUT)
		}
		if c.err != nil {
			return c.remote.opError("dial", c.err)
		}
		if err := e.waitForChange(t, &e.reading); err != nil {
			return err
		}
	}
	return nil
}

// redialLater sends a lost dial again after redialInterval, unless Dial has given up by then.
func (c *conn) redialLater(to destination) {
	c.dialLost = true
	c.outgoing.world().loop.AfterFunc(redialInterval, func() {
		if !c.endpoint.closed {
			c.dialLost = false
			c.send(segment{kind: segmentSyn, dialed: to})
		}
	})
}

// answerDial handles a dial that has reached h. If a listener is there, answerDial creates the
// other end of the stream for it to accept. Otherwise it refuses the dial.
func (h *Host) answerDial(dialer *conn, to destination) {
	from := dialer.endpoint.host()
	l := h.process.listeners[to.port]
	if l == nil || !l.bound.accepts(to) {
		h.linkTo(from).sendReset(dialer)
		return
	}
	c := h.process.newConn(dialer.remote, dialer.endpoint.addr, from)
	c.connected = true
	c.peer = dialer
	dialer.peer = c
	c.send(segment{kind: segmentSynAck})
	l.pending.Push(c)
	l.endpoint.wake()
}
