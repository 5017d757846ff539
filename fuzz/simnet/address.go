package simnet

import (
	"cmp"
	"errors"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"syscall"
	"time"

	"github.com/baton/baton/sched"
)

// The networks, as package net names them.
const (
	streams   = "tcp"
	datagrams = "udp"
)

const (
	firstFreePort, lastPort = 49152, 65535
	localhost               = "127.0.0.1"
	lookupTime              = time.Millisecond // of a name that is not known
)

var (
	anywhere = []string{"", "0.0.0.0", "::"}
	hostName = regexp.MustCompile(`^[\w.-]+$`)
)

func isHostName(name string) bool {
	return hostName.MatchString(name) && !slices.Contains(anywhere, name) && loopbackOf(name) == ""
}

// loopbackOf returns the loopback address that name stands for, or "".
func loopbackOf(name string) string {
	if name == "localhost" {
		return localhost
	}
	if ip, err := netip.ParseAddr(name); err == nil && ip.IsLoopback() {
		return name
	}
	return ""
}

// An address is a parsed "host:port".
type address struct {
	host     *Host // nil stands for whoever uses it
	port     int
	loopback string
}

// A port is where on its host a packet is going.
type port struct {
	number   int
	loopback bool
}

func (a address) target() port { return port{a.port, a.loopback != ""} }

// takes reports whether what listens on a takes packets for p.
func (a address) takes(p port) bool { return a.loopback == "" || p.loopback }

func splitAddress(text string) (name string, port uint16, err error) {
	name, digits, err := net.SplitHostPort(text)
	if err != nil {
		return "", 0, err
	}
	number, err := strconv.ParseUint(digits, 10, 16)
	if err != nil && digits != "" {
		return "", 0, &net.AddrError{Err: "invalid port", Addr: digits}
	}
	return name, uint16(number), nil
}

func (w *World) parse(text string) (address, error) {
	if a, ok := w.parsed[text]; ok {
		return a, nil
	}
	name, number, err := splitAddress(text)
	if err != nil {
		return address{}, err
	}
	a := address{host: w.byName[name], port: int(number), loopback: loopbackOf(name)}
	if a.host == nil && a.loopback == "" && !slices.Contains(anywhere, name) {
		return address{}, &net.DNSError{Err: "no such host in this simulated world", Name: name, IsNotFound: true}
	}
	w.parsed[text] = a
	return a, nil
}

// beginAt begins a call that is given an address. Failing to find its host takes a moment,
// so a program can name a host that is started just after its own.
func (p *process) beginAt(t *sched.Task, op string, object *sched.Object, text string) error {
	if err := p.begin(t, op, object); err != nil {
		return err
	}
	if _, err := p.host.world.parse(text); err == nil {
		return nil
	}
	_, err := t.Park(lookupTime)
	return cmp.Or(err, p.gone)
}

// resolve returns where a host's packets for an address go.
func (h *Host) resolve(text string) (address, error) {
	a, err := h.world.parse(text)
	if a.host == nil {
		a.host, a.loopback = h, cmp.Or(a.loopback, localhost)
	}
	return a, err
}

// bind returns the address that h listens on, with a port that is not in taken.
func bind[T any](h *Host, text string, taken map[int]*T) (address, error) {
	a, err := h.world.parse(text)
	switch a.host = cmp.Or(a.host, h); {
	case err != nil:
		return a, err
	case a.host != h:
		return a, syscall.EADDRNOTAVAIL
	case a.port != 0 && taken[a.port] != nil:
		return a, syscall.EADDRINUSE
	case a.port != 0:
		return a, nil
	}
	for range lastPort - firstFreePort + 1 {
		if a.port = h.nextPort(); taken[a.port] == nil {
			return a, nil
		}
	}
	return a, errors.New("no port is free")
}

func (h *Host) nextPort() int {
	if h.port++; h.port < firstFreePort || h.port > lastPort {
		h.port = firstFreePort
	}
	return h.port
}

func (a address) on(network string) addr {
	return addr{network, net.JoinHostPort(cmp.Or(a.loopback, a.host.name), strconv.Itoa(a.port))}
}

// An addr is a [net.Addr].
type addr struct{ network, text string }

func (a addr) Network() string { return a.network }
func (a addr) String() string  { return a.text }

// failed returns err as package net would.
func (a addr) failed(op string, err error) error {
	return &net.OpError{Op: op, Net: a.network, Addr: a, Err: err}
}
