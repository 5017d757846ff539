package simnet

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/baton/baton/sched"
)

// A blow is one fault that lasts. All of it is packed in one number, so that it is one
// deviation, and shrinking takes it away whole. Stored tokens depend on the packing.
type blow struct {
	storm        *storm
	kind         Faults
	group        []*Host // the first is the one that it waits for
	shape        int
	actions      int // of the host's, that it still waits for
	delay, lasts time.Duration

	timer *sched.Timer
	undo  func()
}

// The digits of a blow's number, after its kind, its host and the size of its group.
const (
	shapes     = 6
	delaySteps = 16
	maxActions = 8
	lengths    = 16
)

// The shapes of a partition or a hold.
const (
	fromOthers = iota // the group and the schedule's other hosts
	outward           // one way
	inward
	fromWorld  // and hosts outside the schedule too
	toNext     // the first host and one other, which the rest can both reach
	toNextOnly // one way
)

func (s *storm) radixes() [7]int {
	return [...]int{len(s.lasting), len(s.Hosts), len(s.Hosts), shapes, delaySteps, maxActions + 1, lengths}
}

func (s *storm) blows() uint64 {
	n := uint64(1)
	for _, radix := range s.radixes() {
		n *= uint64(radix)
	}
	return n
}

func (s *storm) suggestBlow(random *rand.Rand) (number uint64) {
	radixes := s.radixes()
	var digits [len(radixes)]int
	for i, radix := range radixes {
		digits[i] = random.IntN(radix)
	}
	digits[0] = s.mood.lasting[random.IntN(len(s.mood.lasting))]
	if random.IntN(3) > 0 {
		digits[1] = s.busiest()
	}
	digits[2] *= random.IntN(2) // more often than not, it is one host
	for i, radix := range slices.Backward(radixes[:]) {
		number = number*uint64(radix) + uint64(digits[i])
	}
	return number
}

// busiest returns the host that has done the most lately. If any host leads, it is likely that one.
func (s *storm) busiest() int {
	return slices.Index(s.Hosts, slices.MaxFunc(s.Hosts, func(a, b *Host) int { return cmp.Compare(a.activity, b.activity) }))
}

func (s *storm) blowOf(number uint64) *blow {
	digits := s.radixes()
	for i, radix := range digits {
		digits[i], number = int(number%uint64(radix)), number/uint64(radix)
	}
	b := &blow{
		storm: s, kind: s.lasting[digits[0]], shape: digits[3], actions: digits[5],
		group: slices.Concat(s.Hosts[digits[1]:], s.Hosts[:digits[1]])[:1+digits[2]],
		delay: s.Every / delaySteps * time.Duration(digits[4]),
		lasts: s.Longest / lengths * time.Duration(1+digits[6]),
	}
	if b.kind&(Crashes|Partitions|Holds) == 0 {
		b.group = b.group[:1]
	}
	return b
}

func (b *blow) String() string {
	name := [lastingKinds]string{"a crash", "a pause", "a clock jump", "a partition", "a hold", "a reset", "a disk stall", "a full disk"}[b.kind.index()]
	text := fmt.Sprint(name, " of ", namesOf(b.group))
	if b.kind&(Partitions|Holds) != 0 {
		text = fmt.Sprint(name, " of ", b.links().name)
	}
	if b.kind != Resets {
		text += fmt.Sprint(" for ", b.lasts)
	}
	return text
}

// hinders reports whether the system may get nowhere while b lasts.
func (b *blow) hinders() bool { return b.kind&(ClockJumps|Resets) == 0 }

// arm strikes now, or after the host's actions. A host that is idle is struck a period later.
func (b *blow) arm() {
	if b.actions == 0 {
		b.strike()
		return
	}
	h := b.group[0]
	h.waiting = append(h.waiting, b)
	b.timer = h.world.loop.AfterFunc(b.storm.Every, b.strike)
}

// acted is called when a host has sent something or changed its disk.
func (h *Host) acted() {
	h.activity++
	for _, b := range h.waiting {
		b.actions--
	}
	for len(h.waiting) > 0 {
		i := slices.IndexFunc(h.waiting, func(b *blow) bool { return b.actions == 0 })
		if i < 0 {
			return
		}
		h.waiting[i].strike()
	}
}

func (b *blow) disarm() {
	b.timer.Stop()
	b.group[0].waiting = slices.DeleteFunc(b.group[0].waiting, func(other *blow) bool { return other == b })
}

func (b *blow) strike() {
	b.disarm()
	b.timer = b.storm.world.loop.AfterFunc(b.lasts, b.end)
	b.undo = b.harm()
}

func (b *blow) end() {
	b.disarm()
	b.storm.open = slices.DeleteFunc(b.storm.open, func(other *blow) bool { return other == b })
	if b.undo != nil {
		b.undo()
	}
}
