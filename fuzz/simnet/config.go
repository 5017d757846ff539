package simnet

import (
	"cmp"
	"errors"
	"fmt"
	"time"
)

// Config describes a world. In the zero Config nothing fails by itself. It is plain
// data, which is read on the loop.
type Config struct {
	Link  Link  // from each host to each other, until [Links.Set]
	Drive Drive // of each host, until [Host.SetDrive]

	// Seed is the source of chance outside package fuzz. In a scenario it is not used.
	Seed uint64
}

// A Link describes the way from one host to another. Its rates are probabilities, from 0
// to 1. What is sent over a link arrives in order, unless it is Reordered. A Link is
// plain data, which is read on the loop.
type Link struct {
	// Each packet takes a time between these. If both are 0, that is 1 to 5 ms.
	// MinLatency alone gives a fixed time.
	MinLatency, MaxLatency time.Duration

	Loss        float64 // a datagram does not arrive
	Duplication float64 // a datagram arrives again, up to MaxDelay later
	Reordering  float64 // a datagram is up to MaxDelay late, and others overtake it
	Splitting   float64 // a stream's Write arrives in two parts

	MaxDelay time.Duration // the default is 2 seconds; short delays are the most common
}

// A Drive describes a host's disk. It is plain data, which is read on the loop.
type Drive struct {
	// A sync takes a time between these, and any other call a hundredth of that. If
	// both are 0, it is 1 to 5 ms. MinLatency alone gives a fixed time.
	MinLatency, MaxLatency time.Duration

	// Errors is the probability that a call fails with [syscall.EIO]. A write may
	// have been made in part.
	Errors float64

	// Capacity is the bytes that files may hold before writes fail with
	// [syscall.ENOSPC]. The default is 256 MiB, all of it in memory.
	Capacity int64
}

var (
	defaultLink  = Link{MinLatency: time.Millisecond, MaxLatency: 5 * time.Millisecond, MaxDelay: 2 * time.Second}
	defaultDrive = Drive{MinLatency: time.Millisecond, MaxLatency: 5 * time.Millisecond, Capacity: 256 << 20}
)

// over checks l, and fills in the times that it leaves out.
func (l Link) over(usual Link) (Link, error) {
	if l.MinLatency == 0 && l.MaxLatency == 0 {
		l.MinLatency, l.MaxLatency = usual.MinLatency, usual.MaxLatency
	}
	l.MaxLatency, l.MaxDelay = cmp.Or(l.MaxLatency, l.MinLatency), cmp.Or(l.MaxDelay, usual.MaxDelay)
	return l, errors.Join(
		checkLatency("Link", l.MinLatency, l.MaxLatency), checkAmount("Link.MaxDelay", l.MaxDelay),
		checkRate("Link.Loss", l.Loss), checkRate("Link.Duplication", l.Duplication),
		checkRate("Link.Reordering", l.Reordering), checkRate("Link.Splitting", l.Splitting),
	)
}

func (d Drive) over(usual Drive) (Drive, error) {
	if d.MinLatency == 0 && d.MaxLatency == 0 {
		d.MinLatency, d.MaxLatency = usual.MinLatency, usual.MaxLatency
	}
	d.MaxLatency, d.Capacity = cmp.Or(d.MaxLatency, d.MinLatency), cmp.Or(d.Capacity, usual.Capacity)
	return d, errors.Join(
		checkLatency("Drive", d.MinLatency, d.MaxLatency),
		checkRate("Drive.Errors", d.Errors), checkAmount("Drive.Capacity", d.Capacity),
	)
}

func checkRate(field string, rate float64) error {
	if rate >= 0 && rate <= 1 {
		return nil
	}
	return fmt.Errorf("simnet: %s is %v: it is a probability, from 0 to 1", field, rate)
}

func checkAmount[T ~int64](field string, amount T) error {
	if amount < 0 {
		return fmt.Errorf("simnet: %s is %v: it must not be negative", field, amount)
	}
	return nil
}

func checkLatency(of string, least, most time.Duration) error {
	if least < 0 || most < least {
		return fmt.Errorf("simnet: a %s has latencies from %v to %v: it needs 0 <= MinLatency <= MaxLatency", of, least, most)
	}
	return nil
}
