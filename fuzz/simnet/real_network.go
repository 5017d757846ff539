package simnet

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/baton/baton/sched"
)

func (m *realMachine) Listen(t *sched.Task, address string) (Listener, error) {
	return openResource(m, t, func(ctx context.Context) (Listener, error) {
		l, err := new(net.ListenConfig).Listen(ctx, networkTCP, address)
		if err != nil {
			return nil, err
		}
		tcp := l.(*net.TCPListener)
		return &realListener{machine: m, tcp: tcp, accepting: realDirection{setSocketDeadline: tcp.SetDeadline}}, nil
	})
}

func (m *realMachine) Dial(t *sched.Task, address string) (Conn, error) {
	return openResource(m, t, func(ctx context.Context) (Conn, error) {
		c, err := new(net.Dialer).DialContext(ctx, networkTCP, address)
		if err != nil {
			return nil, err
		}
		return m.newConn(c.(*net.TCPConn)), nil
	})
}

func (m *realMachine) ListenPacket(t *sched.Task, address string) (PacketConn, error) {
	return openResource(m, t, func(ctx context.Context) (PacketConn, error) {
		udp, err := new(net.ListenConfig).ListenPacket(ctx, networkUDP, address)
		if err != nil {
			return nil, err
		}
		return &realSocket{
			machine: m,
			udp:     udp,
			reading: realDirection{setSocketDeadline: udp.SetReadDeadline},
			writing: realDirection{setSocketDeadline: udp.SetWriteDeadline},
		}, nil
	})
}

// A realListener is the [Listener] of a realMachine.
type realListener struct {
	machine   *realMachine
	tcp       *net.TCPListener
	accepting realDirection
}

func (l *realListener) Accept(t *sched.Task) (Conn, error) {
	var tcp *net.TCPConn
	err := l.accepting.do(t, func() (err error) {
		tcp, err = l.tcp.AcceptTCP()
		return err
	})
	if err != nil {
		return nil, err
	}
	if l.machine.closed { // The machine was closed during the call.
		return nil, errors.Join(errExited, tcp.Close())
	}
	c := l.machine.newConn(tcp)
	l.machine.resources.add(c)
	return c, nil
}

func (l *realListener) Addr() net.Addr { return l.tcp.Addr() }

func (l *realListener) Close() error {
	l.machine.resources.remove(l)
	return l.tcp.Close()
}

// A realConn is the [Conn] of a realMachine. It does not embed its TCPConn, because io.Copy would
// then find the methods ReadFrom and WriteTo, which would block the loop.
type realConn struct {
	machine          *realMachine
	tcp              *net.TCPConn
	reading, writing realDirection
	sentEOF          bool
}

func (m *realMachine) newConn(tcp *net.TCPConn) *realConn {
	return &realConn{
		machine: m,
		tcp:     tcp,
		reading: realDirection{setSocketDeadline: tcp.SetReadDeadline},
		writing: realDirection{setSocketDeadline: tcp.SetWriteDeadline},
	}
}

func (c *realConn) Read(p []byte) (n int, err error) {
	t := runningTask(c.machine.loop, opConnRead)
	err = c.reading.do(t, func() (err error) {
		n, err = c.tcp.Read(p)
		return err
	})
	return n, err
}

func (c *realConn) Write(p []byte) (n int, err error) {
	t := runningTask(c.machine.loop, opConnWrite)
	err = c.writing.do(t, func() (err error) {
		n, err = c.tcp.Write(p)
		return err
	})
	return n, err
}

func (c *realConn) Close() error {
	c.machine.resources.remove(c)
	return c.tcp.Close()
}

func (c *realConn) Reset() error {
	_ = c.tcp.SetLinger(0) // SetLinger fails on a stream that is already closed or reset.
	return c.Close()
}

// CloseWrite may be called again while the Conn is open, as on a simulated one. The operating
// system may fail such a call, so its error is ignored.
func (c *realConn) CloseWrite() error {
	err := c.tcp.CloseWrite()
	if c.sentEOF && !errors.Is(err, net.ErrClosed) {
		return nil
	}
	c.sentEOF = err == nil
	return err
}

func (c *realConn) LocalAddr() net.Addr  { return c.tcp.LocalAddr() }
func (c *realConn) RemoteAddr() net.Addr { return c.tcp.RemoteAddr() }

func (c *realConn) SetDeadline(deadline time.Time) error {
	readErr := c.SetReadDeadline(deadline)
	writeErr := c.SetWriteDeadline(deadline)
	return cmp.Or(readErr, writeErr)
}

func (c *realConn) SetReadDeadline(deadline time.Time) error {
	return c.reading.setDeadline(c.machine.toSystemTime(deadline))
}

func (c *realConn) SetWriteDeadline(deadline time.Time) error {
	return c.writing.setDeadline(c.machine.toSystemTime(deadline))
}

// toSystemTime converts a deadline from the loop's clock, which may be a mock, to the system's.
func (m *realMachine) toSystemTime(deadline time.Time) time.Time {
	if deadline.IsZero() {
		return deadline
	}
	timeLeft := deadline.Sub(m.loop.Now())
	return time.Now().Add(timeLeft)
}

// A realSocket is the [PacketConn] of a realMachine.
type realSocket struct {
	machine          *realMachine
	udp              net.PacketConn
	reading, writing realDirection
}

func (s *realSocket) ReadFrom(t *sched.Task, p []byte) (n int, from string, err error) {
	var sender net.Addr
	err = s.reading.do(t, func() (err error) {
		n, sender, err = s.udp.ReadFrom(p)
		return err
	})
	if err != nil {
		return 0, "", err
	}
	return n, sender.String(), nil
}

func (s *realSocket) WriteTo(t *sched.Task, p []byte, address string) error {
	to, err := netip.ParseAddrPort(address)
	if err != nil { // The address does not have an IP address in it, so it needs a lookup.
		to, err = sched.Offload(t, func(ctx context.Context) (netip.AddrPort, error) {
			return resolveUDP(ctx, address)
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

// resolveUDP is a [net.ResolveUDPAddr] that can be canceled. It also prefers IPv4.
func resolveUDP(ctx context.Context, address string) (netip.AddrPort, error) {
	name, port, err := splitAddress(address)
	if err != nil {
		return netip.AddrPort{}, udpAddr(address).opError("write", err)
	}
	ips, err := net.DefaultResolver.LookupNetIP(ctx, "ip", cmp.Or(name, localhostIP))
	if err != nil {
		return netip.AddrPort{}, udpAddr(address).opError("write", err)
	}
	ip := ips[0]
	if i := slices.IndexFunc(ips, func(ip netip.Addr) bool { return ip.Unmap().Is4() }); i >= 0 {
		ip = ips[i]
	}
	return netip.AddrPortFrom(ip.Unmap(), port), nil
}

func (s *realSocket) LocalAddr() net.Addr { return s.udp.LocalAddr() }

func (s *realSocket) Close() error {
	s.machine.resources.remove(s)
	return s.udp.Close()
}
