package simnet

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/baton/baton/sched"
)

// A Schedule tells [World.Chaos] what it may do. The zero Schedule is ready to use. It
// is plain data, which is read on the loop.
type Schedule struct {
	// Hosts are those that suffer, with their links to any host. The default is all that there
	// are when Chaos is called.
	Hosts []*Host

	// Faults are the kinds that may occur; the default is [AllFaults]. Each run turns on
	// only some, since one kind often hides the bugs that another would show, and varies
	// how often they strike. Those in Always are on in every run.
	Faults, Always Faults

	// One fault that lasts may begin in each period of Every, and it lasts for up to
	// Longest. The defaults are 500 ms, or less so that there are 16 periods, and 3 seconds.
	// Make Every about as long as a piece of the system's work, and Longest several times
	// its timeouts.
	Every, Longest time.Duration
}

// Chaos causes faults for d, which may be [sched.Forever]. Then, or if t is interrupted,
// it ends those that are under way, so that a test can check that the system recovers;
// an interruption is its error. What the test has done to a host or a link, before or
// meanwhile, it leaves as it is.
//
// Most of the faults that last wait for their host to send or write, and strike just
// after: bugs lie between a host's actions, and it is idle for most of the time. They
// favor the busiest host, which is likely to be the one that leads.
//
// It is an error if the schedule makes no sense, or if a host is in another Chaos.
func (w *World) Chaos(t *sched.Task, d time.Duration, schedule Schedule) error {
	if err := t.Checkpoint("Chaos"); err != nil {
		return err
	}
	s, err := w.newStorm(d, schedule)
	if err != nil {
		return err
	}
	defer s.end()
	for left := d; left > 0; {
		s.plan()
		if err := t.Sleep(min(s.Every, left)); err != nil {
			return err
		}
		if d != sched.Forever {
			left -= s.Every
		}
	}
	return nil
}

// A storm is one call of Chaos.
type storm struct {
	Schedule
	world   *World
	die     die
	lasting []Faults
	mood    *mood   // nil in a run that is made again
	open    []*blow // planned or under way
}

// A mood is what a run's faults are like. It only shapes suggestions, so a token has the
// faults themselves and nothing else.
type mood struct {
	lasting []int // indexes of the storm's, each as often as its weight
	oneIn   int   // periods have a fault
	overlap bool  // or else each waits until the last has ended, so that the system gets somewhere
	rates   [kinds]float64
}

func (w *World) newStorm(d time.Duration, schedule Schedule) (*storm, error) {
	s := &storm{Schedule: schedule, world: w}
	if s.Hosts = slices.Clone(s.Hosts); len(s.Hosts) == 0 {
		s.Hosts = slices.Clone(w.hosts)
	}
	err := errors.Join(checkAmount("Chaos's duration", d), checkAmount("Schedule.Every", s.Every), checkAmount("Schedule.Longest", s.Longest))
	if err = errors.Join(err, s.check()); err != nil {
		return nil, err
	}
	s.Faults = cmp.Or(s.Faults, AllFaults) | s.Always
	s.Every, s.Longest = cmp.Or(s.Every, min(d/16+1, 500*time.Millisecond)), cmp.Or(s.Longest, 3*time.Second)
	s.lasting, s.die = s.Faults.lasting().members(), w.newDie("chaos", s.Hosts[0].name)
	if random := w.source.Random(); random != nil {
		s.mood = s.newMood(random)
	}
	for _, h := range s.Hosts {
		h.storm = s
	}
	return s, nil
}

func (s *storm) check() error {
	if unknown := (s.Faults | s.Always) &^ AllFaults; unknown != 0 {
		return fmt.Errorf("simnet: the schedule has the unknown %v", unknown)
	}
	if len(s.Hosts) == 0 {
		return errors.New("simnet: Chaos in a world with no hosts: start them first")
	}
	for i, h := range s.Hosts {
		switch {
		case h == nil || h.world != s.world:
			return fmt.Errorf("simnet: Schedule.Hosts[%d] is an unknown host: use what Start returned, in the same world", i)
		case slices.Index(s.Hosts, h) < i:
			return fmt.Errorf("simnet: Schedule.Hosts has %s twice", h.name)
		case h.storm != nil:
			return fmt.Errorf("simnet: the host %s is already in another call of Chaos", h.name)
		}
	}
	return nil
}

// newMood follows Groce, Zhang, Eide, Chen and Regehr, "Swarm Testing". It departs in
// also varying how many kinds are on: from about one in eight to all.
func (s *storm) newMood(random *rand.Rand) *mood {
	var lots []Faults
	for _, kind := range s.Faults.members() {
		lots = append(lots, slices.Repeat([]Faults{kind}, kind.weight())...)
	}
	on, oneIn := s.Always|lots[random.IntN(len(lots))], 1<<random.IntN(4)
	m := &mood{oneIn: 1}
	if m.overlap = random.IntN(3) == 0; m.overlap {
		m.oneIn <<= random.IntN(3)
	}
	for _, kind := range s.Faults.members() {
		if on&kind == 0 && random.IntN(oneIn) != 0 {
			continue
		}
		if i := slices.Index(s.lasting, kind); i >= 0 {
			m.lasting = append(m.lasting, slices.Repeat([]int{i}, kind.weight())...)
		}
		if m.rates[kind.index()] = [...]float64{0.005, 0.02, 0.1}[random.IntN(3)]; kind == DiskErrors {
			m.rates[kind.index()] /= 4 // a program can seldom do more about one than start again
		}
	}
	return m
}

func (s *storm) allows(kind Faults) bool { return s != nil && s.Faults&kind != 0 }

func (s *storm) rate(kind Faults) float64 {
	if s == nil {
		return 0
	}
	return s.mood.rates[kind.index()]
}

// plan draws the fault of the period that is beginning.
func (s *storm) plan() {
	if len(s.lasting) == 0 {
		return
	}
	choice := s.die.draw("Chaos", 1+s.blows(), func(random *rand.Rand) uint64 {
		if len(s.mood.lasting) == 0 || !s.mood.overlap && slices.ContainsFunc(s.open, (*blow).hinders) || random.IntN(s.mood.oneIn) != 0 {
			return 0
		}
		return 1 + s.suggestBlow(random)
	})
	for _, h := range s.Hosts {
		h.activity /= 4
	}
	if choice != 0 {
		b := s.blowOf(choice - 1)
		s.world.explain("plans %v", b)
		s.open = append(s.open, b)
		b.timer = s.world.loop.AfterFunc(b.delay, b.arm)
	}
}

func (s *storm) end() {
	for _, h := range s.Hosts {
		h.storm = nil
	}
	for len(s.open) > 0 {
		s.open[0].end()
	}
}
