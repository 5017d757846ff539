// Package simnet provides a simulated network and disk for code written on package sched, and
// the real ones behind the same interfaces.
//
// The everyday calls are:
//
//   - [New] creates a simulated [World], and [World.Start] runs a program on a new host in it.
//   - [World.Chaos] injects random faults for a time.
//   - [Host.Crash], [Host.Restart], [Host.Pause] and [Links.Partition] inject a particular fault.
//   - [Real] returns the real machine, for running the same program in production.
//
// Write the program against a [Machine], and test it like this:
//
//	fuzz.Explore(t, func(task *sched.Task, s *fuzz.Sim) error {
//		world, err := simnet.New(task, simnet.Config{})
//		if err != nil {
//			return err
//		}
//		world.Start("server", serve, sched.Daemon())
//		world.Start("client", check)
//		return world.Chaos(task, 10*time.Second, simnet.Schedule{})
//	})
//
// Despite its name, a [Schedule] is neither a timetable of faults nor an order of tasks. It holds
// the options of Chaos: which hosts and which kinds of fault Chaos may choose from, and how often.
//
// # Terms
//
// A host is a named computer with a disk. Its tasks form one subtree of the task tree. A link
// carries packets from one host to another, and the opposite direction is a separate link. A stream
// is like a TCP connection, and a datagram is like a UDP packet.
//
// # Faults are choices
//
// In a scenario of package fuzz, each lost datagram, torn write and planned crash is one of the
// run's deviations. The replay token therefore records it, shrinking removes it if the failure does
// not need it, and the story and the timeline show it. All latencies and the hosts' random numbers
// are derived from one more choice, a seed.
//
// Outside a scenario, everything is derived from [Config.Seed]. The package does not import fuzz
// or testing, so a production program can link it.
//
// # What is not simulated
//
// Bandwidth is unlimited, the only names that resolve are those of the hosts, and a disk has no
// subdirectories. Neither packets nor synced data are ever corrupted. Running code takes no time.
package simnet
