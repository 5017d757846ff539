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

// A Schedule holds the options of [World.Chaos]. Despite its name, it does not say which fault
// happens when, and it is unrelated to the order in which tasks run. It only sets the limits within
// which Chaos chooses faults at random. To inject a fault at a given time, call a method of [Host]
// or [Links] instead.
//
// The zero Schedule allows every kind of fault on every host. A Schedule is plain data, which is
// read on the loop.
type Schedule struct {
	// Hosts are the hosts that faults may affect, along with their links to any other host. The
	// default is every host that exists when Chaos is called.
	Hosts []*Host

	// Faults are the kinds that may occur; the default is [AllFaults]. Each run enables only some
	// of them, because one kind often hides the bugs that another would reveal, and it varies how
	// often they occur. The kinds in Always are enabled in every run.
	Faults, Always Faults

	// At most one timed fault is planned in each period of length Every, and it lasts for up to
	// Longest. The default for Every is 500 ms, or less if that is needed to give 16 periods. The
	// default for Longest is 3 seconds. Make Every about as long as one piece of the system's work,
	// and Longest several times as long as the system's timeouts.
	Every, Longest time.Duration
}

// These constants give the defaults of a Schedule.
const (
	defaultEvery      = 500 * time.Millisecond
	defaultMinPeriods = 16
	defaultLongest    = 3 * time.Second
)

// Chaos injects random faults for the duration d, which may be [sched.Forever]. The schedule is a
// set of options that limits which faults it chooses, not a timetable.
//
// Before it returns, Chaos ends the faults that are in progress, so that a test can check that the
// system recovers. It also does so if t is interrupted, and then returns the interruption. It never
// undoes what the test itself has done to a host or a link, before or during the call.
//
// Most timed faults wait for their host to send or write, and start just afterward, because bugs
// lie between a host's actions and a host is idle most of the time. They favor the busiest host,
// which is likely to be the leader.
//
// Chaos returns an error if the schedule is invalid, or if one of its hosts is already in another
// call of Chaos.
func (w *World) Chaos(t *sched.Task, d time.Duration, schedule Schedule) error {
	if err := t.Checkpoint("Chaos"); err != nil {
		return err
	}
	c, err := w.startChaos(d, schedule)
	if err != nil {
		return err
	}
	defer c.end()
	for remaining := d; remaining > 0; {
		c.planPeriod()
		if err := t.Sleep(min(c.schedule.Every, remaining)); err != nil {
			return err
		}
		if d != sched.Forever {
			remaining -= c.schedule.Every
		}
	}
	return nil
}

// A chaosRun is the state of one call of Chaos. A host is in at most one chaosRun at a time.
type chaosRun struct {
	world      *World
	schedule   Schedule // with defaults filled in
	timedKinds []Faults // the timed kinds that the schedule allows
	choices    choiceStream
	swarm      *swarmConfig  // nil in a replay
	faults     []*timedFault // the faults that are planned or in progress
}

// A hostChaos is the state that Chaos keeps for one host.
type hostChaos struct {
	run         *chaosRun     // nil unless the host is in a call of Chaos
	activity    int           // the number of the host's actions, which decays in each period
	waiting     []*timedFault // the faults that start after some more of the host's actions
	clockJump   time.Duration // the sum of the clock jumps in progress
	placeholder *sched.Job    // non-nil while a restart is pending; see crashHosts
}

// startChaos validates the arguments of Chaos, and adds the schedule's hosts to a new run.
func (w *World) startChaos(d time.Duration, schedule Schedule) (*chaosRun, error) {
	if len(schedule.Hosts) == 0 {
		schedule.Hosts = w.hosts
	}
	schedule.Hosts = slices.Clone(schedule.Hosts)
	durationsErr := errors.Join(
		checkNotNegative("Chaos's duration", d),
		checkNotNegative("Schedule.Every", schedule.Every),
		checkNotNegative("Schedule.Longest", schedule.Longest),
	)
	if err := errors.Join(durationsErr, schedule.checkFaultsAndHosts(w)); err != nil {
		return nil, err
	}
	schedule.Faults = cmp.Or(schedule.Faults, AllFaults) | schedule.Always
	schedule.Every = cmp.Or(schedule.Every, min(d/defaultMinPeriods+1, defaultEvery))
	schedule.Longest = cmp.Or(schedule.Longest, defaultLongest)

	c := &chaosRun{
		world:      w,
		schedule:   schedule,
		timedKinds: (schedule.Faults & allTimedFaults).kinds(),
		choices:    w.newChoiceStream("chaos", schedule.Hosts[0].name),
	}
	if random := w.source.Random(); random != nil {
		c.swarm = c.newSwarmConfig(random)
	}
	for _, h := range schedule.Hosts {
		h.chaos.run = c
	}
	return c, nil
}

func (s Schedule) checkFaultsAndHosts(w *World) error {
	if unknown := (s.Faults | s.Always) &^ AllFaults; unknown != 0 {
		return fmt.Errorf("simnet: the schedule has the unknown %v", unknown)
	}
	if len(s.Hosts) == 0 {
		return errors.New("simnet: Chaos in a world with no hosts: start them first")
	}
	for i, h := range s.Hosts {
		switch {
		case h == nil || h.world != w:
			return fmt.Errorf("simnet: Schedule.Hosts[%d] is an unknown host: "+
				"use what Start returned, in the same world", i)
		case slices.Contains(s.Hosts[:i], h):
			return fmt.Errorf("simnet: Schedule.Hosts has %s twice", h.name)
		case h.chaos.run != nil:
			return fmt.Errorf("simnet: the host %s is already in another call of Chaos", h.name)
		}
	}
	return nil
}

// allows reports whether the run may inject the given kind of fault. A nil run allows none.
func (c *chaosRun) allows(kind Faults) bool { return c != nil && c.schedule.Faults&kind != 0 }

// rate returns the probability with which to suggest the given kind of fault for one packet or
// call. It is 0 for a nil run. It must not be called in a replay.
func (c *chaosRun) rate(kind Faults) float64 {
	if c == nil {
		return 0
	}
	return c.swarm.rates[kind.index()]
}

// planPeriod draws the timed fault, if any, of the period that is beginning.
func (c *chaosRun) planPeriod() {
	if len(c.timedKinds) == 0 {
		return
	}
	choice := c.choices.draw("Chaos", 1+c.numFaultCodes(), func(random *rand.Rand) uint64 {
		if !c.suggestsFault(random) {
			return 0
		}
		return 1 + c.encodeFault(c.suggestFault(random))
	})
	for _, h := range c.schedule.Hosts {
		h.chaos.activity /= 4 // Recent actions count for more than old ones.
	}
	if choice == 0 {
		return
	}
	f := c.newTimedFault(c.decodeFault(choice - 1))
	c.world.explainDraw("plans %v", f)
	c.faults = append(c.faults, f)
	f.timer = c.world.loop.AfterFunc(f.delay, f.arm)
}

// end removes the hosts from the run, and ends every fault that is planned or in progress.
func (c *chaosRun) end() {
	for _, h := range c.schedule.Hosts {
		h.chaos.run = nil
	}
	for len(c.faults) > 0 {
		c.faults[0].end()
	}
}
