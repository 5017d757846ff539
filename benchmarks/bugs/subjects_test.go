package bugs

import "time"

// A subject is a program with a known bug. The results in the manual depend on the order of its
// operations and on the names of its tasks.
type subject struct {
	name          string
	run           func(t task, fixed bool)
	wantError     string // part of the error that the bug causes
	minDeviations int    // the fewest deviations from the default order that cause the bug
	large         bool   // too large to search exhaustively
}

func (s subject) broken(t task) { s.run(t, false) }
func (s subject) fixed(t task)  { s.run(t, true) }

const deadlock = "sched: deadlock"

var subjects = []subject{
	{name: "account", run: account, wantError: "the balance is right", minDeviations: 1},
	{name: "twostage(2)", run: twostage(2), wantError: "y = x+1", minDeviations: 2},
	{name: "twostage(100)", run: twostage(100), wantError: "y = x+1", minDeviations: 100, large: true},
	{name: "reorder(10)", run: reorder(10), wantError: "the update is whole", minDeviations: 1},
	{name: "reorder(100)", run: reorder(100), wantError: "the update is whole", minDeviations: 1, large: true},
	{name: "deadlock01", run: deadlock01, wantError: deadlock, minDeviations: 1},
	{name: "carter01", run: carter01, wantError: deadlock, minDeviations: 0},
	{name: "bluetooth", run: bluetooth, wantError: "the driver has not stopped", minDeviations: 0},
	{name: "stack", run: stack, wantError: "the stack is not empty", minDeviations: 1},
	{name: "philosophers(5)", run: philosophers, wantError: deadlock, minDeviations: 1},
	{name: "work stealing", run: workStealing, wantError: "an item is taken once", minDeviations: 4},
	{name: "etcd 6857", run: etcd6857, wantError: deadlock, minDeviations: 1},
	{name: "etcd 7492", run: etcd7492, wantError: deadlock, minDeviations: 1},
	{name: "kubernetes 6632", run: kubernetes6632, wantError: deadlock, minDeviations: 1},
	{name: "grpc 1460", run: grpc1460, wantError: deadlock, minDeviations: 0},
	{name: "grpc 3017", run: grpc3017, wantError: deadlock, minDeviations: 1},
	{name: "moby 4951", run: moby4951, wantError: deadlock, minDeviations: 0},
	{name: "moby 33781", run: moby33781, wantError: deadlock, minDeviations: 1},
}

// In account, the checker expects the wrong balance. The bug shows only if the checker runs after
// both the deposit and the withdrawal.
func account(t task, fixed bool) {
	const initial, deposit, withdrawal = 1, 2, 4
	want := initial - deposit - withdrawal
	if fixed {
		want = initial + deposit - withdrawal
	}
	m := newMutex()
	balance := initial
	transactions := 0
	t.Go("checker", func(t task) {
		withLock(t, m, func() { t.Assert(transactions < 2 || balance == want, "the balance is right") })
	})
	t.Go("deposit", func(t task) {
		withLock(t, m, func() {
			balance += deposit
			transactions++
		})
	})
	t.Go("withdrawal", func(t task) {
		withLock(t, m, func() {
			balance -= withdrawal
			transactions++
		})
	})
}

// In twostage, each writer sets x and then y, under separate locks. The bug shows if the reader
// runs after some writer has set x, and before any has set y.
func twostage(writers int) func(task, bool) {
	return func(t task, fixed bool) {
		xLock, yLock := newMutex(), newMutex()
		x, y := 0, 0
		for range writers {
			t.Go("writer", func(t task) {
				if fixed {
					withLock(t, xLock, func() {
						x = 1
						withLock(t, yLock, func() { y = x + 1 })
					})
					return
				}
				withLock(t, xLock, func() { x = 1 })
				withLock(t, yLock, func() { y = x + 1 })
			})
		}
		t.Go("reader", func(t task) {
			seenX := 0
			withLock(t, xLock, func() { seenX = x })
			if seenX != 0 {
				withLock(t, yLock, func() { t.Assert(y == seenX+1, "y = x+1") })
			}
		})
	}
}

// In reorder, each setter writes two variables and the checker reads them, with no lock. The bug
// shows if the checker sees only one of the writes.
func reorder(setters int) func(task, bool) {
	return func(t task, fixed bool) {
		a, b := 0, 0
		// inTwoSteps lets other tasks run between the steps, unless the bug is fixed.
		inTwoSteps := func(t task, first, second func()) {
			t.Yield()
			first()
			if !fixed {
				t.Yield()
			}
			second()
		}
		for range setters {
			t.Go("setter", func(t task) { inTwoSteps(t, func() { a = 1 }, func() { b = -1 }) })
		}
		t.Go("checker", func(t task) {
			seenA := 0
			inTwoSteps(t, func() { seenA = a }, func() { t.Assert(seenA == -b, "the update is whole") })
		})
	}
}

// lockBoth locks first and then second, and unlocks them again.
func lockBoth(t task, first, second *mutex) {
	withLock(t, first, func() { withLock(t, second, func() {}) })
}

// In deadlock01, two tasks take two locks in opposite orders.
func deadlock01(t task, fixed bool) {
	a, b := newMutex(), newMutex()
	t.Go("ab", func(t task) { lockBoth(t, a, b) })
	t.Go("ba", func(t task) {
		if fixed {
			lockBoth(t, a, b)
		} else {
			lockBoth(t, b, a)
		}
	})
}

// In carter01, a worker locks and unlocks a resource, each time under a guard lock. It deadlocks
// if one worker holds the resource and wants the guard, while the other does the reverse.
func carter01(t task, fixed bool) {
	resource, sharedGuard := newMutex(), newMutex()
	for range 2 {
		guard := sharedGuard
		if fixed {
			guard = newMutex()
		}
		t.Go("worker", func(t task) {
			withLock(t, guard, func() { t.Lock(resource) })
			t.Yield()
			withLock(t, guard, func() { t.Unlock(resource) })
		})
	}
}

// In bluetooth, a worker checks that a driver is not stopping, and then counts itself as pending.
// The bug shows if the stopper runs between those two steps.
func bluetooth(t task, fixed bool) {
	pending := 1
	stopping, stopped := false, false
	t.Go("worker", func(t task) {
		refused := stopping
		t.Yield()
		if fixed {
			refused = stopping
		}
		if !refused {
			pending++
			t.Assert(!stopped, "the driver has not stopped")
			pending--
		}
	})
	t.Go("stopper", func(task) {
		stopping = true
		pending--
		stopped = pending == 0
	})
}

// In stack, the popper checks only that something has ever been pushed. The bug shows if the pops
// overtake the pushes.
func stack(t task, fixed bool) {
	m := newMutex()
	size := 0
	everPushed := false
	t.Go("pusher", func(t task) {
		for range 10 {
			withLock(t, m, func() {
				size++
				everPushed = true
			})
		}
	})
	t.Go("popper", func(t task) {
		for range 10 {
			withLock(t, m, func() {
				if everPushed && (!fixed || size > 0) {
					t.Assert(size > 0, "the stack is not empty")
					size--
				}
			})
		}
	})
}

// In philosophers, five tasks in a ring each lock the forks on both sides. They deadlock if each
// gets its first fork. The fix locks the forks in order of their numbers.
func philosophers(t task, fixed bool) {
	forks := [...]*mutex{newMutex(), newMutex(), newMutex(), newMutex(), newMutex()}
	for i := range forks {
		first, second := (i+1)%len(forks), i
		if fixed && first > second {
			first, second = second, first
		}
		t.Go("philosopher", func(t task) { lockBoth(t, forks[first], forks[second]) })
	}
}

// In workStealing, an owner pushes items onto a ring buffer, and a thief takes them from the other
// end. The bug shows if the owner overwrites a slot that the thief has claimed but not yet read.
func workStealing(t task, fixed bool) {
	const ringSize, items = 2, 4
	var ring [ringSize]int
	var taken [items]bool
	head, tail := 0, 0
	capacity := ringSize
	if fixed {
		capacity--
	}
	take := func(t task, slot int) {
		t.Assert(!taken[ring[slot%ringSize]], "an item is taken once")
		taken[ring[slot%ringSize]] = true
	}
	t.Go("owner", func(t task) {
		for item := range items {
			t.Yield()
			if tail < head+capacity {
				t.Yield()
				ring[tail%ringSize] = item
				t.Yield()
				tail++
			}
		}
		t.Yield()
		for head < tail {
			tail--
			take(t, tail)
			t.Yield()
		}
	})
	t.Go("thief", func(t task) {
		for range items {
			t.Yield()
			if head < tail {
				claimed := head
				head++
				t.Yield()
				take(t, claimed)
			}
		}
	})
}

// In etcd6857, a node serves status requests until it is stopped. If it takes the stop first, the
// request waits forever.
func etcd6857(t task, fixed bool) {
	status, reply, stop, done := newQueue(0), newQueue(0), newQueue(0), newQueue(0)
	t.Go("node", func(t task) {
		for {
			chosen := t.Select(selectCase{get: status}, selectCase{get: stop})
			if chosen != 0 {
				break
			}
			t.Select(selectCase{put: reply})
		}
		t.Close(done)
	})
	t.Go("status", func(t task) {
		cases := []selectCase{{put: status}}
		if fixed {
			cases = append(cases, selectCase{get: done})
		}
		if chosen := t.Select(cases...); chosen == 0 {
			t.Select(selectCase{get: reply})
		}
	})
	t.Go("stop", func(t task) { t.Select(selectCase{put: stop}) })
}

// In etcd7492, clients send to a keeper while they hold a lock, which the keeper takes on a timer.
// It deadlocks if a client blocks on the full queue while the keeper waits for the lock.
func etcd7492(t task, fixed bool) {
	const clients = 3
	m := newMutex()
	add := newQueue(1)
	remaining := clients
	t.Go("keeper", func(t task) {
		for {
			chosen := t.Select(selectCase{get: add}, selectCase{after: time.Second})
			if chosen == queueClosed {
				return
			}
			if chosen == 1 {
				withLock(t, m, func() {})
			}
		}
	})
	for range clients {
		t.Go("client", func(t task) {
			t.Sleep(time.Second)
			if fixed {
				t.Select(selectCase{put: add})
			}
			withLock(t, m, func() {
				if !fixed {
					t.Select(selectCase{put: add})
				}
				remaining--
				if remaining == 0 {
					t.Close(add)
				}
			})
		})
	}
}

// In kubernetes6632, a writer sends to a monitor while it holds a lock. It deadlocks if the monitor
// has stopped receiving and waits for that lock. The fix drains the queue meanwhile.
func kubernetes6632(t task, fixed bool) {
	m := newMutex()
	closing, reset := newQueue(0), newQueue(0)
	open := true
	t.Close(closing)
	drain := func(t task) {
		for {
			if chosen := t.Select(selectCase{get: reset}); chosen == queueClosed {
				return
			}
		}
	}
	t.Go("monitor", func(t task) {
		t.Select(selectCase{get: closing})
		if fixed {
			t.Go("drain", drain)
		}
		withLock(t, m, func() {
			open = false
			t.Close(reset)
		})
	})
	t.Go("writer", func(t task) {
		withLock(t, m, func() {
			if open {
				t.Select(selectCase{put: reset})
			}
		})
	})
}

// In grpc1460, the keepalive task waits for a stream while it holds the lock that a new stream
// needs. It deadlocks if the keepalive task gets the lock first.
func grpc1460(t task, fixed bool) {
	m := newMutex()
	awaken := newQueue(0)
	streams := 0
	t.Go("keepalive", func(t task) {
		idle := false
		withLock(t, m, func() {
			idle = streams == 0
			if idle && !fixed {
				t.Select(selectCase{get: awaken})
			}
		})
		if idle {
			t.Select(selectCase{get: awaken})
		}
	})
	t.Go("new stream", func(t task) {
		withLock(t, m, func() {
			streams++
			t.Close(awaken)
		})
	})
}

// In grpc3017, a timer that finds itself aborted returns without unlocking. It deadlocks if the
// user aborts the timer after it has fired, and before it has taken the lock.
func grpc3017(t task, fixed bool) {
	m := newMutex()
	aborted := false
	t.Go("timer", func(t task) {
		t.Sleep(time.Second)
		t.Lock(m)
		if !aborted || fixed {
			t.Unlock(m)
		}
	})
	t.Go("user", func(t task) {
		t.Sleep(time.Second)
		withLock(t, m, func() { aborted = true })
		t.Sleep(time.Second)
		withLock(t, m, func() {})
	})
}

// In moby4951, a remover releases the global lock while it sleeps, but keeps the device's lock. It
// deadlocks if the second remover takes the global lock meanwhile.
func moby4951(t task, fixed bool) {
	global, device := newMutex(), newMutex()
	for range 2 {
		t.Go("remover", func(t task) {
			if fixed {
				t.Lock(device)
				t.Lock(global)
			} else {
				t.Lock(global)
				t.Lock(device)
			}
			t.Unlock(global)
			t.Sleep(time.Second)
			withLock(t, global, func() { t.Unlock(device) })
		})
	}
}

// In moby33781, a monitor starts a probe at each interval and waits for its report. If the monitor
// is stopped during that wait, nothing receives the report, and the probe waits forever.
func moby33781(t task, fixed bool) {
	stop := newQueue(0)
	reportCapacity := 0
	if fixed {
		reportCapacity = 1
	}
	t.Go("monitor", func(t task) {
		for {
			chosen := t.Select(selectCase{get: stop}, selectCase{after: time.Second})
			if chosen != 1 {
				return
			}
			report := newQueue(reportCapacity)
			t.Go("probe", func(t task) { t.Select(selectCase{put: report}) })
			t.Select(selectCase{get: stop}, selectCase{get: report})
		}
	})
	t.Go("stopper", func(t task) {
		t.Sleep(time.Second)
		t.Close(stop)
	})
}
