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

// A packet is a datagram or a segment.
type packet interface {
	lostOn(*link) bool    // asked as it lands
	blockedOn(*link) bool // asked of the zero packet
	arriveBy(*link)
}

// A lane carries a link's packets of one kind, in order.
type lane[P packet] struct {
	link           *link
	oldest, newest *flight[P]
	lands          time.Duration // when the newest does
	unused         *flights[P]
	backlog        *backlog[P] // or nil; a large world has thousands of lanes, and few are ever blocked
}

// A flight is a packet on its way, with the function that a timer calls to land it.
type flight[P packet] struct {
	packet P
	spared bool // it is past whatever blocks its lane
	lane   *lane[P]
	next   *flight[P]
	onTime func()
}

// flights are a world's unused ones, the latest first, since that is still in the cache.
type flights[P packet] struct{ first *flight[P] }

func (all *flights[P]) take() *flight[P] {
	f := all.first
	if f == nil {
		f = new(flight[P])
		f.onTime = f.land
	}
	all.first, f.next = f.next, nil
	return f
}

// A backlog has the packets that landed while their lane was blocked, or behind others that did.
type backlog[P packet] struct {
	ring.Buffer[P]
	draining bool
	pace     time.Duration
}

func (l *lane[P]) send(packet P) {
	w := l.link.from.world
	now := w.elapsed()
	latency := max(l.link.noise.between(l.link.MinLatency, l.link.MaxLatency), l.lands-now)
	l.lands = now + latency
	f := l.unused.take()
	if f.packet, f.lane = packet, l; l.oldest == nil {
		l.oldest = f
	} else {
		l.newest.next = f
	}
	l.newest = f
	w.loop.AfterFunc(latency, f.onTime)
}

// sendLate lets other packets overtake.
func (l *lane[P]) sendLate(packet P, by time.Duration) {
	latency := l.link.noise.between(l.link.MinLatency, l.link.MaxLatency)
	l.link.from.world.loop.AfterFunc(max(latency+by, by), func() { l.land(packet) })
}

func (l *lane[P]) blocked() bool { return (*new(P)).blockedOn(l.link) }
func (l *lane[P]) stalled() bool { return l.waiting() > 0 || l.blocked() }

func (l *lane[P]) waiting() int {
	if l.backlog == nil {
		return 0
	}
	return l.backlog.Len()
}

// spare lets the packets that are on the way through a hold or a partition that is about to begin.
func (l *lane[P]) spare() {
	for f := l.oldest; f != nil && !l.link.held && l.link.partition == nil; f = f.next {
		f.spared = true
	}
}

// land moves the oldest packet, which is f's unless a search has reordered timers that
// were due together. Then those ahead of f each take the packet behind.
func (f *flight[P]) land() {
	l, packet, spared := f.lane, f.lane.oldest.packet, f.lane.oldest.spared
	var ahead *flight[P]
	at := &l.oldest
	for ; *at != f; at = &ahead.next {
		ahead = *at
		ahead.packet, ahead.spared = ahead.next.packet, ahead.next.spared
	}
	if *at = f.next; l.newest == f {
		l.newest = ahead
	}
	*f, l.unused.first = flight[P]{next: l.unused.first, onTime: f.onTime}, f

	l.link.sparing = spared
	l.land(packet)
	l.link.sparing = false
}

func (l *lane[P]) land(packet P) {
	switch {
	case packet.lostOn(l.link):
	case l.stalled():
		if l.backlog == nil {
			l.backlog = new(backlog[P])
		}
		l.backlog.Push(packet)
		l.flow()
	default:
		packet.arriveBy(l.link)
	}
}

func (l *lane[P]) dropWaiting() {
	if l.backlog != nil {
		l.backlog.Buffer = ring.Buffer[P]{}
	}
}

// flow must be called whenever the lane may have opened.
func (l *lane[P]) flow() {
	if l.waiting() > 0 && !l.backlog.draining && !l.blocked() {
		l.backlog.pace = slowestPace >> l.link.noise.between(0, paces-1)
		l.drainSoon()
	}
}

func (l *lane[P]) drainSoon() {
	b := l.backlog
	b.draining, b.pace = true, b.pace*15/16
	l.link.from.world.loop.AfterFunc(l.link.noise.between(b.pace/2, b.pace), l.drain)
}

func (l *lane[P]) drain() {
	if l.backlog.draining = false; l.blocked() || l.waiting() == 0 {
		return
	}
	if l.backlog.Pop().arriveBy(l.link); l.waiting() > 0 {
		l.drainSoon()
	}
}
