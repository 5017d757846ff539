// Package simnet is a simulated network and disk for code written on package sched, and
// the real ones behind the same interfaces.
//
// Write a program against a [Machine]. In production give it [Real]. In a test, start it
// on a host of a [World], and crash, pause and partition the hosts: by hand, or with
// [World.Chaos].
//
//	fuzz.Explore(t, func(t *sched.Task, s *fuzz.Sim) error {
//		world, err := simnet.New(t, simnet.Config{})
//		if err != nil {
//			return err
//		}
//		world.Start("server", serve, sched.Daemon())
//		world.Start("client", check)
//		return world.Chaos(t, 10*time.Second, simnet.Schedule{})
//	})
//
// # Terms
//
// A host is a named computer with a disk, and its tasks are a subtree. A link is the way
// from one host to another; the way back is another link. A stream is like a TCP
// connection, and a datagram like a UDP packet.
//
// # Faults are choices
//
// In a scenario of package fuzz, each lost datagram, torn write and planned crash is one
// of the run's deviations. So it is in the token, shrinking takes it away if the failure
// does not need it, and the story and the timeline show it. Latencies and the hosts'
// random numbers all follow from one more choice, a seed.
//
// Outside a scenario, everything follows from [Config.Seed]. The package does not import
// fuzz or testing, so a production program can link it.
//
// # What is not simulated
//
// There is no bandwidth, no name service beyond the hosts' names, and no folder on a
// disk. Packets are not corrupted, and nor is what has been synced. Code takes no time.
package simnet
