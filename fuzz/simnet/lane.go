package simnet

import (
	"time"

	"github.com/baton/baton/internal/ring"
)

// Packets that have been waiting arrive at a pace that varies widely, so that lanes which
// open together are sometimes mixed and sometimes one after the other. It quickens as
// they come, so that no sender can keep ahead of it.
const (
	slowestPace = 256 * time.Microsecond
	paces       = 8 // each twice the next
)

// A lane carries a link's packets of one kind, in order. Each timer moves the oldest
// packet, not the one that it was set for, so a search that reorders timers reorders no packets.
type lane[P any] struct {
	link    *link
	loses   func(P) bool
	blocked func() bool
	deliver func(P)

	flying   ring.Buffer[P]
	lands    time.Duration  // when the newest of those does
	waiting  ring.Buffer[P] // landed while it was blocked, or behind others that did
	draining bool
	pace     time.Duration
	spared   int // of those flying, how many are past whatever blocks it

	onLand, onDrain func() // bound once
}

func (l *lane[P]) init(of *link, loses func(P) bool, blocked func() bool, deliver func(P)) {
	l.link, l.loses, l.blocked, l.deliver = of, loses, blocked, deliver
	l.onLand, l.onDrain = l.landOldest, l.drain
}

func (l *lane[P]) send(packet P) {
	w := l.link.from.world
	now := w.elapsed()
	latency := max(l.link.noise.between(l.link.MinLatency, l.link.MaxLatency), l.lands-now)
	l.lands = now + latency
	l.flying.Push(packet)
	w.loop.AfterFunc(latency, l.onLand)
}

// sendLate lets other packets overtake.
func (l *lane[P]) sendLate(packet P, by time.Duration) {
	latency := l.link.noise.between(l.link.MinLatency, l.link.MaxLatency)
	l.link.from.world.loop.AfterFunc(max(latency+by, by), func() { l.land(packet) })
}

func (l *lane[P]) stalled() bool { return l.waiting.Len() > 0 || l.blocked() }

// spare lets the packets that are on the way through a hold or a partition that is about to begin.
func (l *lane[P]) spare() {
	if !l.link.held && l.link.partition == nil {
		l.spared = l.flying.Len()
	}
}

func (l *lane[P]) landOldest() {
	l.link.sparing, l.spared = l.spared > 0, max(l.spared-1, 0)
	l.land(l.flying.Pop())
	l.link.sparing = false
}

func (l *lane[P]) land(packet P) {
	switch {
	case l.loses(packet):
	case l.stalled():
		l.waiting.Push(packet)
		l.flow()
	default:
		l.deliver(packet)
	}
}

func (l *lane[P]) dropWaiting() { l.waiting = ring.Buffer[P]{} }

// flow must be called whenever the lane may have opened.
func (l *lane[P]) flow() {
	if !l.draining && l.waiting.Len() > 0 && !l.blocked() {
		l.pace = slowestPace >> l.link.noise.between(0, paces-1)
		l.drainSoon()
	}
}

func (l *lane[P]) drainSoon() {
	l.draining, l.pace = true, l.pace*15/16
	l.link.from.world.loop.AfterFunc(l.link.noise.between(l.pace/2, l.pace), l.onDrain)
}

func (l *lane[P]) drain() {
	if l.draining = false; l.blocked() || l.waiting.Len() == 0 {
		return
	}
	if l.deliver(l.waiting.Pop()); l.waiting.Len() > 0 {
		l.drainSoon()
	}
}
