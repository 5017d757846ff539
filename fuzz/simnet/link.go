package simnet

import (
	"fmt"
	"syscall"
	"time"

	"github.com/baton/baton/sched"
)

// streamTimeout is how long a stream survives a partition or the crash of its peer, and how long
// Dial keeps trying. It matches Go's default keep-alive: 15 idle seconds, and then 9 probes that
// are 15 seconds apart.
const streamTimeout = 150 * time.Second

// A link carries packets in one direction, from one host to another or to itself.
//
// The fields that every datagram needs come first. With many hosts, the cost of a packet is mostly
// the memory that it touches.
type link struct {
	config         *Link
	from, to       *Host
	partitionTimer *sched.Timer // non-nil during a partition; it times out the streams
	partitions     int32        // the number of partitions that have begun
	held           bool
	exempt         bool // true while a packet arrives that exemptPacketsInFlight has marked
	latencies      choiceStream
	datagrams      packetQueue[datagram]

	segments packetQueue[segment]
	faults   choiceStream

	// These fields are nil unless Chaos, rather than the test, is responsible for the state.
	partitionedBy, heldBy *timedFault
}

var loopbackLink = Link{MinLatency: 10 * time.Microsecond, MaxLatency: 50 * time.Microsecond}

// linkTo returns the link from h to other, which it creates on first use.
func (h *Host) linkTo(other *Host) *link {
	if other.index >= len(h.outgoing) {
		missing := len(h.world.hosts) - len(h.outgoing)
		h.outgoing = append(h.outgoing, make([]*link, missing)...)
	}
	if h.outgoing[other.index] == nil {
		h.outgoing[other.index] = newLink(h, other)
	}
	return h.outgoing[other.index]
}

// newLink returns a link with the world's configuration. Stored tokens depend on the names of its
// choice streams.
func newLink(from, to *Host) *link {
	w := from.world
	l := &link{
		config:    &w.link,
		from:      from,
		to:        to,
		latencies: w.newChoiceStream("noise", from.name, to.name),
		faults:    w.newChoiceStream("fate", from.name, to.name),
	}
	if from == to {
		l.config = &loopbackLink
	}
	l.datagrams = packetQueue[datagram]{link: l, free: &w.freeDatagrams}
	l.segments = packetQueue[segment]{link: l, free: &w.freeSegments}
	return l
}

func (l *link) String() string { return fmt.Sprint(l.from.name, " → ", l.to.name) }

func (l *link) world() *World     { return l.from.world }
func (l *link) reverse() *link    { return l.to.linkTo(l.from) }
func (l *link) partitioned() bool { return l.partitionTimer != nil }

func (l *link) nextLatency() time.Duration {
	return l.latencies.deriveDuration(l.config.MinLatency, l.config.MaxLatency)
}

// chaos returns the call of Chaos that either end of the link is in, or nil. Chaos does not affect
// a host's link to itself.
func (l *link) chaos() *chaosRun {
	switch {
	case l.from == l.to:
		return nil
	case l.from.chaos.run != nil:
		return l.from.chaos.run
	default:
		return l.to.chaos.run
	}
}

func (l *link) partition() {
	l.partitionedBy = nil // Chaos must not end a partition that the test has asked for.
	if l.partitioned() {
		return
	}
	l.partitionTimer = l.world().loop.AfterFunc(streamTimeout, func() { l.failStreams(syscall.ETIMEDOUT) })
	l.partitions++
	if l.held {
		l.datagrams.dropBacklog()
	}
}

func (l *link) endPartition() {
	if !l.partitioned() {
		return
	}
	l.partitionTimer.Stop()
	l.partitionTimer = nil
	l.partitionedBy = nil
	l.startDraining()
}

func (l *link) hold() {
	l.held = true
	l.heldBy = nil // Chaos must not end a hold that the test has asked for.
}

func (l *link) release() {
	l.held = false
	l.heldBy = nil
	l.startDraining()
}

// exemptPacketsInFlight lets the packets that are now in flight arrive despite a partition or a
// hold that is about to begin, as if they had already passed the point of failure. It does nothing
// if the link is already partitioned or held.
func (l *link) exemptPacketsInFlight() {
	if l.held || l.partitioned() {
		return
	}
	l.datagrams.exemptInFlight()
	l.segments.exemptInFlight()
}

// startDraining must be called whenever the link may have become unblocked.
func (l *link) startDraining() {
	l.datagrams.startDraining()
	l.segments.startDraining()
}

// failStreams breaks both ends of every stream between the link's hosts.
func (l *link) failStreams(err error) {
	conns := append(l.from.connsTo(l.to), l.to.connsTo(l.from)...)
	for _, c := range conns {
		c.fail(err)
	}
}
