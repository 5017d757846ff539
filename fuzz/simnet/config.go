package simnet

import (
	"cmp"
	"errors"
	"fmt"
	"time"
)

// Config describes a world. With the zero Config, nothing fails unless the test injects a fault.
// A Config is plain data, which is read on the loop.
type Config struct {
	Link  Link  // the behavior of every link, until [Links.Set] changes it
	Drive Drive // the behavior of every disk, until [Host.SetDrive] changes it

	// Seed is the source of randomness outside package fuzz. It is ignored in a scenario.
	Seed uint64
}

// A Link describes how packets travel from one host to another. Its rates are probabilities, from
// 0 to 1. Packets arrive in the order in which they were sent, except as Duplication and Reordering
// say. A Link is plain data, which is read on the loop.
type Link struct {
	// MinLatency and MaxLatency bound the time that each packet takes. If both are 0, the range is
	// 1 to 5 ms. Setting only MinLatency gives a fixed latency.
	MinLatency, MaxLatency time.Duration

	Loss        float64 // the rate at which datagrams do not arrive
	Duplication float64 // the rate at which datagrams arrive again, up to MaxDelay later
	Reordering  float64 // the rate at which datagrams are up to MaxDelay late, and are overtaken
	Splitting   float64 // the rate at which a stream's writes arrive in two parts

	// MaxDelay limits how late a duplicated or reordered datagram is. Short delays are the most
	// common. The default is 2 seconds.
	MaxDelay time.Duration
}

// A Drive describes a host's disk. It is plain data, which is read on the loop.
type Drive struct {
	// MinLatency and MaxLatency bound the time that a sync takes. Any other call takes a hundredth
	// of that. If both are 0, the range is 1 to 5 ms. Setting only MinLatency gives a fixed
	// latency.
	MinLatency, MaxLatency time.Duration

	// Errors is the probability that a call fails with [syscall.EIO]. A write that fails may have
	// written some of its bytes.
	Errors float64

	// Capacity is the number of bytes that the files may hold before writes fail with
	// [syscall.ENOSPC]. The default is 256 MiB. The files are kept in memory.
	Capacity int64
}

var (
	defaultLink  = Link{MinLatency: time.Millisecond, MaxLatency: 5 * time.Millisecond, MaxDelay: 2 * time.Second}
	defaultDrive = Drive{MinLatency: time.Millisecond, MaxLatency: 5 * time.Millisecond, Capacity: 256 << 20}
)

// withDefaults returns l with its unset durations filled in.
func (l Link) withDefaults(defaults Link) Link {
	if l.MinLatency == 0 && l.MaxLatency == 0 {
		l.MinLatency = defaults.MinLatency
		l.MaxLatency = defaults.MaxLatency
	}
	l.MaxLatency = cmp.Or(l.MaxLatency, l.MinLatency)
	l.MaxDelay = cmp.Or(l.MaxDelay, defaults.MaxDelay)
	return l
}

func (l Link) validate() error {
	return errors.Join(
		checkLatency("Link", l.MinLatency, l.MaxLatency),
		checkNotNegative("Link.MaxDelay", l.MaxDelay),
		checkRate("Link.Loss", l.Loss),
		checkRate("Link.Duplication", l.Duplication),
		checkRate("Link.Reordering", l.Reordering),
		checkRate("Link.Splitting", l.Splitting),
	)
}

// withDefaults returns d with its unset latencies and capacity filled in.
func (d Drive) withDefaults(defaults Drive) Drive {
	if d.MinLatency == 0 && d.MaxLatency == 0 {
		d.MinLatency = defaults.MinLatency
		d.MaxLatency = defaults.MaxLatency
	}
	d.MaxLatency = cmp.Or(d.MaxLatency, d.MinLatency)
	d.Capacity = cmp.Or(d.Capacity, defaults.Capacity)
	return d
}

func (d Drive) validate() error {
	return errors.Join(
		checkLatency("Drive", d.MinLatency, d.MaxLatency),
		checkRate("Drive.Errors", d.Errors),
		checkNotNegative("Drive.Capacity", d.Capacity),
	)
}

func checkRate(field string, rate float64) error {
	if rate >= 0 && rate <= 1 { // This form also rejects NaN.
		return nil
	}
	return fmt.Errorf("simnet: %s is %v: it is a probability, from 0 to 1", field, rate)
}

func checkNotNegative[T ~int64](field string, value T) error {
	if value < 0 {
		return fmt.Errorf("simnet: %s is %v: it must not be negative", field, value)
	}
	return nil
}

func checkLatency(typeName string, minLatency, maxLatency time.Duration) error {
	if minLatency < 0 || maxLatency < minLatency {
		return fmt.Errorf("simnet: a %s has latencies from %v to %v: it needs 0 <= MinLatency <= MaxLatency",
			typeName, minLatency, maxLatency)
	}
	return nil
}
