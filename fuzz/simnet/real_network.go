package simnet

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func (m *realMachine) Listen(t *sched.Task, address string) (Listener, error) {
	return opening(m, t, func(ctx context.Context) (Listener, error) {
		l, err := new(net.ListenConfig).Listen(ctx, streams, address)
		if err != nil {
			return nil, err
		}
		tcp := l.(*net.TCPListener)
		return &realListener{machine: m, tcp: tcp, accepting: direction{setDeadline: tcp.SetDeadline}}, nil
	})
}

func (m *realMachine) Dial(t *sched.Task, address string) (Conn, error) {
	return opening(m, t, func(ctx context.Context) (Conn, error) {
		c, err := new(net.Dialer).DialContext(ctx, streams, address)
		if err != nil {
			return nil, err
		}
		return m.newConn(c.(*net.TCPConn)), nil
	})
}

func (m *realMachine) ListenPacket(t *sched.Task, address string) (PacketConn, error) {
	return opening(m, t, func(ctx context.Context) (PacketConn, error) {
		c, err := new(net.ListenConfig).ListenPacket(ctx, datagrams, address)
		if err != nil {
			return nil, err
		}
		return &realSocket{
			machine: m, udp: c,
			reading: direction{setDeadline: c.SetReadDeadline}, writing: direction{setDeadline: c.SetWriteDeadline},
		}, nil
	})
}

// A direction is the reading or the writing side of a socket. A blocked call is
// interrupted by a deadline in the past, so calls take turns, or it would end the others too.
type direction struct {
	turn        primitives.Mutex
	setDeadline func(time.Time) error
	owed        error // what an interrupted call took from the system, which reports it only once

	mu          sync.Mutex
	deadline    time.Time // the user's
	interrupted bool
}

func (d *direction) set(deadline time.Time) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.deadline = deadline; d.interrupted {
		return nil
	}
	return d.setDeadline(deadline)
}

// interrupt drops the error of a closed socket, whose calls have ended anyway.
func (d *direction) interrupt(on bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.interrupted = on; on {
		_ = d.setDeadline(time.Unix(1, 0))
	} else {
		_ = d.setDeadline(d.deadline)
	}
}

// do makes a blocking call for t.
func (d *direction) do(t *sched.Task, call func() error) error {
	return d.turn.With(t, func() error {
		_, err := sched.Offload(t, func(ctx context.Context) (struct{}, error) { return struct{}{}, d.block(ctx, call) })
		return err
	})
}

func (d *direction) block(ctx context.Context, call func() error) error {
	if owed := d.owed; owed != nil {
		d.owed = nil
		return owed
	}
	done := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		d.interrupt(true)
		close(done)
	})
	err := call()
	if !stop() {
		<-done
		d.interrupt(false)
	}
	if err == nil || ctx.Err() == nil {
		return err
	}
	// The interruption may have lost a race with the Close that it led to.
	if _, ok := errors.AsType[syscall.Errno](err); ok {
		d.owed = err
	}
	return ctx.Err()
}

type realListener struct {
	machine   *realMachine
	tcp       *net.TCPListener
	accepting direction
}

func (l *realListener) Accept(t *sched.Task) (Conn, error) {
	var tcp *net.TCPConn
	if err := l.accepting.do(t, func() (err error) { tcp, err = l.tcp.AcceptTCP(); return err }); err != nil {
		return nil, err
	}
	if l.machine.closed {
		return nil, errors.Join(errExited, tcp.Close())
	}
	c := l.machine.newConn(tcp)
	l.machine.open.add(c)
	return c, nil
}

func (l *realListener) Addr() net.Addr { return l.tcp.Addr() }

func (l *realListener) Close() error {
	l.machine.open.remove(l)
	return l.tcp.Close()
}

// A realConn does not embed its TCPConn, whose ReadFrom and WriteTo would let io.Copy block the loop.
type realConn struct {
	machine          *realMachine
	tcp              *net.TCPConn
	reading, writing direction
	sentEnd          bool
}

func (m *realMachine) newConn(tcp *net.TCPConn) *realConn {
	return &realConn{
		machine: m, tcp: tcp,
		reading: direction{setDeadline: tcp.SetReadDeadline}, writing: direction{setDeadline: tcp.SetWriteDeadline},
	}
}

func (c *realConn) Read(p []byte) (n int, err error) {
	err = c.reading.do(running(c.machine.loop, opRead), func() (err error) { n, err = c.tcp.Read(p); return err })
	return n, err
}

func (c *realConn) Write(p []byte) (n int, err error) {
	err = c.writing.do(running(c.machine.loop, opWrite), func() (err error) { n, err = c.tcp.Write(p); return err })
	return n, err
}

func (c *realConn) Close() error {
	c.machine.open.remove(c)
	return c.tcp.Close()
}

func (c *realConn) Reset() error {
	_ = c.tcp.SetLinger(0) // it fails on a stream that is closed or reset already
	return c.Close()
}

func (c *realConn) CloseWrite() error {
	err := c.tcp.CloseWrite()
	if c.sentEnd && !errors.Is(err, net.ErrClosed) {
		return nil
	}
	c.sentEnd = err == nil
	return err
}

func (c *realConn) LocalAddr() net.Addr                 { return c.tcp.LocalAddr() }
func (c *realConn) RemoteAddr() net.Addr                { return c.tcp.RemoteAddr() }
func (c *realConn) SetReadDeadline(at time.Time) error  { return c.reading.set(c.machine.onWall(at)) }
func (c *realConn) SetWriteDeadline(at time.Time) error { return c.writing.set(c.machine.onWall(at)) }

func (c *realConn) SetDeadline(at time.Time) error {
	return cmp.Or(c.SetReadDeadline(at), c.SetWriteDeadline(at))
}

// onWall converts a deadline, since the loop's clock may be a mock.
func (m *realMachine) onWall(at time.Time) time.Time {
	if at.IsZero() {
		return at
	}
	left := at.Sub(m.loop.Now())
	return time.Now().Add(left)
}

type realSocket struct {
	machine          *realMachine
	udp              net.PacketConn
	reading, writing direction
}

func (s *realSocket) ReadFrom(t *sched.Task, p []byte) (n int, from string, err error) {
	var sender net.Addr
	if err := s.reading.do(t, func() (err error) { n, sender, err = s.udp.ReadFrom(p); return err }); err != nil {
		return 0, "", err
	}
	return n, sender.String(), nil
}

func (s *realSocket) WriteTo(t *sched.Task, p []byte, address string) error {
	to, err := netip.ParseAddrPort(address)
	if err != nil {
		to, err = sched.Offload(t, func(ctx context.Context) (netip.AddrPort, error) {
			return lookUp(ctx, address)
		})
		if err != nil {
			return err
		}
	}
	return s.writing.do(t, func() error {
		_, err := s.udp.WriteTo(p, net.UDPAddrFromAddrPort(to))
		return err
	})
}

// lookUp is net.ResolveUDPAddr, which cannot be canceled. It too prefers IPv4.
func lookUp(ctx context.Context, address string) (none netip.AddrPort, _ error) {
	name, number, err := splitAddress(address)
	var found []netip.Addr
	if err == nil {
		found, err = net.DefaultResolver.LookupNetIP(ctx, "ip", cmp.Or(name, localhost))
	}
	if err != nil {
		return none, addr{datagrams, address}.failed("write", err)
	}
	best := max(slices.IndexFunc(found, func(ip netip.Addr) bool { return ip.Unmap().Is4() }), 0)
	return netip.AddrPortFrom(found[best].Unmap(), number), nil
}

func (s *realSocket) LocalAddr() net.Addr { return s.udp.LocalAddr() }

func (s *realSocket) Close() error {
	s.machine.open.remove(s)
	return s.udp.Close()
}
