package simnet

import (
	"time"

	"github.com/baton/baton/internal/ring"
)

// A backlog is drained one packet at a time. The initial interval between packets varies widely, so
// that queues that are unblocked together are sometimes interleaved and sometimes drained one after
// the other. The interval then shrinks with each packet, so that no sender can stay ahead of it.
const (
	maxDrainInterval  = 256 * time.Microsecond
	numDrainIntervals = 8 // Each possible initial interval is half of the one before.
)

// A packet is a datagram or a segment.
type packet interface {
	// dropIfLost is called when the packet reaches the end of the link. If the packet is lost
	// there, dropIfLost handles the loss and returns true.
	dropIfLost(*link) bool
	// blockedOn reports whether packets of this type must wait. It is called on the zero value.
	blockedOn(*link) bool
	// deliver hands the packet to the receiving host.
	deliver(*link)
}

// A packetQueue carries one link's packets of one type. It delivers them in the order in which they
// were sent, except for those given to sendLate.
//
// A packet is in flight until its latency has passed, and then it arrives. A packet that arrives is
// dropped, delivered, or added to the backlog to be delivered later.
type packetQueue[P packet] struct {
	link           *link
	oldest, newest *inFlight[P]  // the ends of the list of packets in flight
	lastArrival    time.Duration // when the newest packet arrives, as given by World.elapsed
	free           *freeList[P]

	// backlog is nil until it is needed. A large world has thousands of queues, and few of them are
	// ever blocked.
	backlog *backlog[P]
}

// An inFlight is a node in a queue's list of packets in flight. Each node has one pending timer.
type inFlight[P packet] struct {
	packet  P
	exempt  bool // see link.exemptPacketsInFlight
	queue   *packetQueue[P]
	next    *inFlight[P]
	onTimer func() // the method value of timerFired, which is kept to avoid allocating it again
}

// A freeList holds a world's unused nodes. It is a stack, because the node that was freed last is
// the most likely to be in the processor's cache.
type freeList[P packet] struct{ top *inFlight[P] }

func (l *freeList[P]) get() *inFlight[P] {
	node := l.top
	if node == nil {
		node = new(inFlight[P])
		node.onTimer = node.timerFired
	}
	l.top = node.next
	node.next = nil
	return node
}

func (l *freeList[P]) put(node *inFlight[P]) {
	*node = inFlight[P]{next: l.top, onTimer: node.onTimer}
	l.top = node
}

// A backlog holds the packets that arrived while their queue was blocked, and those that arrived
// behind them.
type backlog[P packet] struct {
	packets  ring.Buffer[P]
	draining bool          // whether a timer for drainOne is pending
	interval time.Duration // the longest wait before the next packet is delivered
}

// send puts a packet in flight. It arrives no earlier than the packet that was sent before it.
func (q *packetQueue[P]) send(packet P) {
	w := q.link.world()
	now := w.elapsed()
	latency := max(q.link.nextLatency(), q.lastArrival-now)
	q.lastArrival = now + latency

	node := q.free.get()
	node.packet = packet
	node.queue = q
	if q.oldest == nil {
		q.oldest = node
	} else {
		q.newest.next = node
	}
	q.newest = node
	w.loop.AfterFunc(latency, node.onTimer)
}

// sendLate sends a packet with an extra delay, during which other packets may overtake it.
func (q *packetQueue[P]) sendLate(packet P, delay time.Duration) {
	latency := max(q.link.nextLatency()+delay, delay) // The sum may overflow.
	q.link.world().loop.AfterFunc(latency, func() { q.arrive(packet) })
}

func (q *packetQueue[P]) exemptInFlight() {
	for node := q.oldest; node != nil; node = node.next {
		node.exempt = true
	}
}

// timerFired makes the queue's oldest packet arrive. That is the node's own packet, unless a search
// has reordered timers that were due at the same time.
func (node *inFlight[P]) timerFired() {
	q := node.queue
	packet := q.oldest.packet
	exempt := q.oldest.exempt
	q.removeOldestPacket(node)

	q.link.exempt = exempt
	q.arrive(packet)
	q.link.exempt = false
}

// removeOldestPacket removes the oldest packet from the list. It must free the node whose timer has
// fired, since the other nodes still have timers pending. So each node ahead of that one takes over
// the packet of the node behind it.
func (q *packetQueue[P]) removeOldestPacket(fired *inFlight[P]) {
	var previous *inFlight[P]
	for node := q.oldest; node != fired; node = node.next {
		node.packet = node.next.packet
		node.exempt = node.next.exempt
		previous = node
	}
	if previous == nil {
		q.oldest = fired.next
	} else {
		previous.next = fired.next
	}
	if q.newest == fired {
		q.newest = previous
	}
	q.free.put(fired)
}

// arrive handles a packet that has reached the end of the link.
func (q *packetQueue[P]) arrive(packet P) {
	dropped := packet.dropIfLost(q.link)
	if dropped {
		return
	}
	if !q.stalled() {
		packet.deliver(q.link)
		return
	}
	if q.backlog == nil {
		q.backlog = new(backlog[P])
	}
	q.backlog.packets.Push(packet)
	q.startDraining()
}

// blocked reports whether the state of the link or of its receiver prevents delivery.
func (q *packetQueue[P]) blocked() bool {
	var zero P
	return zero.blockedOn(q.link)
}

// stalled reports whether a packet that arrived now would have to join the backlog.
func (q *packetQueue[P]) stalled() bool { return q.backlogLen() > 0 || q.blocked() }

func (q *packetQueue[P]) backlogLen() int {
	if q.backlog == nil {
		return 0
	}
	return q.backlog.packets.Len()
}

func (q *packetQueue[P]) dropBacklog() {
	if q.backlog != nil {
		q.backlog.packets = ring.Buffer[P]{}
	}
}

// startDraining starts to deliver the backlog, if that is possible and is not already happening.
// It must be called whenever the queue may have become unblocked.
func (q *packetQueue[P]) startDraining() {
	if q.backlogLen() == 0 || q.backlog.draining || q.blocked() {
		return
	}
	halvings := q.link.latencies.derive(numDrainIntervals)
	q.backlog.interval = maxDrainInterval >> halvings
	q.scheduleDrain()
}

func (q *packetQueue[P]) scheduleDrain() {
	b := q.backlog
	b.draining = true
	b.interval = b.interval * 15 / 16
	delay := q.link.latencies.deriveDuration(b.interval/2, b.interval)
	q.link.world().loop.AfterFunc(delay, q.drainOne)
}

// drainOne delivers the first packet of the backlog, and schedules the next.
func (q *packetQueue[P]) drainOne() {
	q.backlog.draining = false
	if q.blocked() || q.backlogLen() == 0 {
		return
	}
	packet := q.backlog.packets.Pop()
	packet.deliver(q.link)
	if q.backlogLen() > 0 {
		q.scheduleDrain()
	}
}
