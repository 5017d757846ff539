package simnet

import (
	"errors"
	"net"
	"regexp"
	"slices"
	"strconv"
	"syscall"
)

// The networks, as package net names them.
const (
	streams   = "tcp"
	datagrams = "udp"
)

const firstFreePort, lastPort = 49152, 65535

var (
	anywhere = []string{"", "0.0.0.0", "::"}
	loopback = []string{"localhost", "127.0.0.1", "::1"}
	hostName = regexp.MustCompile(`^[\w.-]+$`)
)

func isHostName(name string) bool {
	return hostName.MatchString(name) && !slices.Contains(anywhere, name) && !slices.Contains(loopback, name)
}

// An address is a parsed "host:port".
type address struct {
	host     *Host // nil stands for whoever uses it
	port     int
	loopback bool
}

func (w *World) parse(text string) (address, error) {
	if a, ok := w.parsed[text]; ok {
		return a, nil
	}
	name, digits, err := net.SplitHostPort(text)
	if err != nil {
		return address{}, err
	}
	port, err := strconv.ParseUint(digits, 10, 16)
	if err != nil && digits != "" {
		return address{}, &net.AddrError{Err: "invalid port", Addr: digits}
	}
	a := address{host: w.byName[name], port: int(port), loopback: slices.Contains(loopback, name)}
	if a.host == nil && !a.loopback && !slices.Contains(anywhere, name) {
		return address{}, &net.DNSError{Err: "no such host in this simulated world", Name: name, IsNotFound: true}
	}
	w.parsed[text] = a
	return a, nil
}

// resolve returns where a host's packets for an address go.
func (h *Host) resolve(text string) (address, error) {
	a, err := h.world.parse(text)
	if a.host == nil {
		a.host = h
	}
	return a, err
}

// bind returns the address that h listens on, with a port that is not in taken.
func bind[T any](h *Host, text string, taken map[int]*T) (address, error) {
	a, err := h.resolve(text)
	switch {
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

// reachable reports whether what listens on a takes packets from the host.
func (a address) reachable(from *Host) bool { return !a.loopback || a.host == from }

func (a address) on(network string) addr {
	name := a.host.name
	if a.loopback {
		name = loopback[0]
	}
	return addr{network, name + ":" + strconv.Itoa(a.port)}
}

// An addr is a [net.Addr].
type addr struct{ network, text string }

func (a addr) Network() string { return a.network }
func (a addr) String() string  { return a.text }

// failed returns err as package net would.
func (a addr) failed(op string, err error) error {
	return &net.OpError{Op: op, Net: a.network, Addr: a, Err: err}
}
