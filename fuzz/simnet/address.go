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

// These constants are the names that package net gives to the two networks.
const (
	networkTCP = "tcp"
	networkUDP = "udp"
)

const (
	minEphemeralPort = 49152
	maxEphemeralPort = 65535
	localhostIP      = "127.0.0.1"
	failedLookupTime = time.Millisecond
)

var (
	wildcardNames   = []string{"", "0.0.0.0", "::"}
	hostNamePattern = regexp.MustCompile(`^[\w.-]+$`)
)

func isHostName(name string) bool {
	return hostNamePattern.MatchString(name) && !slices.Contains(wildcardNames, name) && loopbackIP(name) == ""
}

// loopbackIP returns the loopback address that name stands for, or "" if there is none.
func loopbackIP(name string) string {
	if name == "localhost" {
		return localhostIP
	}
	if ip, err := netip.ParseAddr(name); err == nil && ip.IsLoopback() {
		return name
	}
	return ""
}

// An address is a parsed "host:port".
type address struct {
	host     *Host // nil for a wildcard or loopback address, until resolve or bind fills it in
	port     int
	loopback string // the IP address if it is a loopback one, or ""
}

// A destination says where a packet goes once it has reached its host.
type destination struct {
	port     int
	loopback bool // whether the packet was sent to a loopback address
}

func (a address) destination() destination {
	return destination{port: a.port, loopback: a.loopback != ""}
}

// accepts reports whether a socket that is bound to a receives packets for d, given that the ports
// match. A socket on a loopback address receives only what was sent to a loopback address.
func (a address) accepts(d destination) bool { return a.loopback == "" || d.loopback }

func (a address) netAddr(network string) netAddr {
	name := cmp.Or(a.loopback, a.host.name)
	return netAddr{network: network, text: net.JoinHostPort(name, strconv.Itoa(a.port))}
}

// splitAddress splits "host:port". An empty port is 0.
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

// parseAddress parses "host:port" and looks up the host. It caches only successes, because a host
// that is unknown may be started later.
func (w *World) parseAddress(text string) (address, error) {
	if a, ok := w.addresses[text]; ok {
		return a, nil
	}
	name, port, err := splitAddress(text)
	if err != nil {
		return address{}, err
	}
	a := address{host: w.hostsByName[name], port: int(port), loopback: loopbackIP(name)}
	if a.host == nil && a.loopback == "" && !slices.Contains(wildcardNames, name) {
		return address{}, &net.DNSError{Err: "no such host in this simulated world", Name: name, IsNotFound: true}
	}
	w.addresses[text] = a
	return a, nil
}

// checkpointWithLookup is the checkpoint of a call that takes an address. If the address does not
// parse or its host is unknown, it waits for a moment, so that a program can name a host that is
// started just after its own. The caller then looks the address up again, and reports any error.
func (p *process) checkpointWithLookup(t *sched.Task, op string, object *sched.Object, address string) error {
	if err := p.checkpoint(t, op, object); err != nil {
		return err
	}
	if _, err := p.host.world.parseAddress(address); err == nil {
		return nil
	}
	_, err := t.Park(failedLookupTime)
	return cmp.Or(err, p.endErr)
}

// resolve returns where h sends packets for an address. A wildcard or loopback address means h
// itself, and so does the result that comes with an error.
func (h *Host) resolve(text string) (address, error) {
	a, err := h.world.parseAddress(text)
	if a.host == nil {
		a.host = h
		a.loopback = cmp.Or(a.loopback, localhostIP)
	}
	return a, err
}

// bind returns the local address for a new socket on h. Its port is not a key of inUse. If text
// gives the port 0, bind picks an ephemeral port.
func bind[T any](h *Host, text string, inUse map[int]*T) (address, error) {
	a, err := h.world.parseAddress(text)
	if err != nil {
		return address{}, err
	}
	a.host = cmp.Or(a.host, h)
	switch {
	case a.host != h:
		return address{}, syscall.EADDRNOTAVAIL
	case a.port != 0 && inUse[a.port] != nil:
		return address{}, syscall.EADDRINUSE
	case a.port != 0:
		return a, nil
	}
	for range maxEphemeralPort - minEphemeralPort + 1 {
		a.port = h.nextEphemeralPort()
		if inUse[a.port] == nil {
			return a, nil
		}
	}
	return address{}, errors.New("no port is free")
}

// nextEphemeralPort cycles through the ephemeral ports.
func (h *Host) nextEphemeralPort() int {
	h.lastPort++
	if h.lastPort < minEphemeralPort || h.lastPort > maxEphemeralPort {
		h.lastPort = minEphemeralPort
	}
	return h.lastPort
}

// A netAddr is a [net.Addr].
type netAddr struct{ network, text string }

func tcpAddr(text string) netAddr { return netAddr{network: networkTCP, text: text} }
func udpAddr(text string) netAddr { return netAddr{network: networkUDP, text: text} }

func (a netAddr) Network() string { return a.network }
func (a netAddr) String() string  { return a.text }

// opError wraps err as package net would.
func (a netAddr) opError(op string, err error) error {
	return &net.OpError{Op: op, Net: a.network, Addr: a, Err: err}
}
