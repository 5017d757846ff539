package simnet

import (
	"fmt"
	"syscall"
	"time"

	"github.com/baton/baton/sched"
)

// giveUp is how long a stream outlives its peer or a partition, and how long a Dial
// waits. It is what Go's default keep-alive comes to: 15 seconds, then 9 probes as far apart.
const giveUp = 150 * time.Second

// A link is the way from one host to another, or to itself. What every packet needs comes
// first: with many hosts, the cost of a packet is the memory that it touches.
type link struct {
	*Link
	from, to  *Host
	partition *sched.Timer // set while it is cut
	cuts      int32
	held      bool
	sparing   bool // the packet that is landing was past it when it was cut or held
	noise     die
	datagrams lane[datagram]

	segments      lane[segment]
	fates         die
	cutBy, heldBy *blow // nil if the test did it
}

var loopbackLink = Link{MinLatency: 10 * time.Microsecond, MaxLatency: 50 * time.Microsecond}

func (h *Host) linkTo(other *Host) *link {
	if other.index >= len(h.out) {
		h.out = append(h.out, make([]*link, len(h.world.hosts)-len(h.out))...)
	}
	if h.out[other.index] == nil {
		h.out[other.index] = newLink(h, other)
	}
	return h.out[other.index]
}

func newLink(from, to *Host) *link {
	w := from.world
	l := &link{Link: &w.link, from: from, to: to, noise: w.newDie("noise", from.name, to.name), fates: w.newDie("fate", from.name, to.name)}
	if from == to {
		l.Link = &loopbackLink
	}
	l.datagrams, l.segments = lane[datagram]{link: l, unused: &w.datagrams}, lane[segment]{link: l, unused: &w.segments}
	return l
}

func (l *link) String() string { return fmt.Sprint(l.from.name, " → ", l.to.name) }

// storm returns the one that either end is in, or nil.
func (l *link) storm() *storm {
	switch {
	case l.from == l.to:
		return nil
	case l.from.storm != nil:
		return l.from.storm
	}
	return l.to.storm
}

func (l *link) cut() {
	if l.cutBy = nil; l.partition == nil {
		l.partition = l.from.world.loop.AfterFunc(giveUp, func() { l.breakStreams(syscall.ETIMEDOUT) })
		if l.cuts++; l.held {
			l.datagrams.dropWaiting()
		}
	}
}

func (l *link) mend() {
	if l.partition != nil {
		l.partition.Stop()
		l.partition, l.cutBy = nil, nil
		l.flow()
	}
}

func (l *link) release() {
	l.held, l.heldBy = false, nil
	l.flow()
}

func (l *link) flow() {
	l.datagrams.flow()
	l.segments.flow()
}

func (l *link) breakStreams(err error) {
	for _, c := range append(l.from.connsTo(l.to), l.to.connsTo(l.from)...) {
		c.fail(err)
	}
}
