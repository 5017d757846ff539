package bugs

import "time"

type subject struct {
	name    string
	program func(t task, mended bool)
	failure string // part of the error
	least   int    // the fewest deviations that give it
	large   bool
}

func (s subject) form(mended bool) func(task) { return func(t task) { s.program(t, mended) } }

const deadlock = "sched: deadlock"

var subjects = []subject{
	{"account", account, "the total", 1, false},
	{"twostage(2)", twostage(2), "y = x+1", 2, false},
	{"twostage(100)", twostage(100), "y = x+1", 100, true},
	{"reorder(10)", reorder(10), "a whole update", 1, false},
	{"reorder(100)", reorder(100), "a whole update", 1, true},
	{"deadlock01", deadlock01, deadlock, 1, false},
	{"carter01", carter01, deadlock, 0, false},
	{"bluetooth", bluetooth, "not stopped", 0, false},
	{"stack", stack, "something to pop", 1, false},
	{"philosophers(5)", philosophers, deadlock, 1, false},
	{"work stealing", workStealing, "taken once", 4, false},
	{"etcd 6857", etcd6857, deadlock, 1, false},
	{"etcd 7492", etcd7492, deadlock, 1, false},
	{"kubernetes 6632", kubernetes6632, deadlock, 1, false},
	{"grpc 1460", grpc1460, deadlock, 0, false},
	{"grpc 3017", grpc3017, deadlock, 1, false},
	{"moby 4951", moby4951, deadlock, 0, false},
	{"moby 33781", moby33781, deadlock, 1, false},
}

// The checker expects the wrong total, but only looks once both others have run.
func account(t task, mended bool) {
	m, balance, done, want := newMutex(), 1, 0, 1-2-4
	if mended {
		want = 1 + 2 - 4
	}
	t.Go("checker", func(t task) { with(t, m, func() { t.Require(done < 2 || balance == want, "the total") }) })
	t.Go("deposit", func(t task) { with(t, m, func() { balance += 2; done++ }) })
	t.Go("withdrawal", func(t task) { with(t, m, func() { balance -= 4; done++ }) })
}

// The reader comes after a first stage and before any second.
func twostage(writers int) func(task, bool) {
	return func(t task, mended bool) {
		m1, m2, x, y := newMutex(), newMutex(), 0, 0
		for range writers {
			t.Go("writer", func(t task) {
				if mended {
					with(t, m1, func() { x = 1; with(t, m2, func() { y = x + 1 }) })
					return
				}
				with(t, m1, func() { x = 1 })
				with(t, m2, func() { y = x + 1 })
			})
		}
		t.Go("reader", func(t task) {
			seen := 0
			if with(t, m1, func() { seen = x }); seen != 0 {
				with(t, m2, func() { t.Require(y == seen+1, "y = x+1") })
			}
		})
	}
}

// The checker sees half an update.
func reorder(setters int) func(task, bool) {
	return func(t task, mended bool) {
		a, b := 0, 0
		pair := func(t task, first, second func()) {
			t.Yield()
			if first(); !mended {
				t.Yield()
			}
			second()
		}
		for range setters {
			t.Go("setter", func(t task) { pair(t, func() { a = 1 }, func() { b = -1 }) })
		}
		t.Go("checker", func(t task) {
			seen := 0
			pair(t, func() { seen = a }, func() { t.Require(seen == -b, "a whole update") })
		})
	}
}

func lockBoth(t task, first, second *mutex) { with(t, first, func() { with(t, second, func() {}) }) }

func deadlock01(t task, mended bool) {
	a, b := newMutex(), newMutex()
	t.Go("ab", func(t task) { lockBoth(t, a, b) })
	t.Go("ba", func(t task) {
		if mended {
			lockBoth(t, a, b)
		} else {
			lockBoth(t, b, a)
		}
	})
}

// One holds l and wants m, and the other the reverse.
func carter01(t task, mended bool) {
	l, shared := newMutex(), newMutex()
	for range 2 {
		m := shared
		if mended {
			m = newMutex()
		}
		t.Go("worker", func(t task) {
			with(t, m, func() { t.Lock(l) })
			t.Yield()
			with(t, m, func() { t.Unlock(l) })
		})
	}
}

// The whole stopper runs between the worker's check and its increment.
func bluetooth(t task, mended bool) {
	pending, stopping, stopped := 1, false, false
	t.Go("worker", func(t task) {
		refused := stopping
		if t.Yield(); mended {
			refused = stopping
		}
		if !refused {
			pending++
			t.Require(!stopped, "not stopped")
			pending--
		}
	})
	t.Go("stopper", func(task) {
		stopping = true
		pending--
		stopped = pending == 0
	})
}

// Pops overtake pushes.
func stack(t task, mended bool) {
	m, size, flag := newMutex(), 0, false
	t.Go("pusher", func(t task) {
		for range 10 {
			with(t, m, func() { size++; flag = true })
		}
	})
	t.Go("popper", func(t task) {
		for range 10 {
			with(t, m, func() {
				if flag && (!mended || size > 0) {
					t.Require(size > 0, "something to pop")
					size--
				}
			})
		}
	})
}

func philosophers(t task, mended bool) {
	forks := [...]*mutex{newMutex(), newMutex(), newMutex(), newMutex(), newMutex()}
	for i := range forks {
		first, second := (i+1)%len(forks), i
		if mended {
			first, second = min(first, second), max(first, second)
		}
		t.Go("philosopher", func(t task) { lockBoth(t, forks[first], forks[second]) })
	}
}

// The owner overwrites a slot that the thief has claimed and not yet read.
func workStealing(t task, mended bool) {
	const size, items = 2, 4
	var ring [size]int
	var taken [items]bool
	head, tail, room := 0, 0, size
	if mended {
		room--
	}
	take := func(t task, slot int) {
		t.Require(!taken[ring[slot%size]], "taken once")
		taken[ring[slot%size]] = true
	}
	t.Go("owner", func(t task) {
		for item := range items {
			if t.Yield(); tail < head+room {
				t.Yield()
				ring[tail%size] = item
				t.Yield()
				tail++
			}
		}
		for t.Yield(); head < tail; t.Yield() {
			tail--
			take(t, tail)
		}
	})
	t.Go("thief", func(t task) {
		for range items {
			if t.Yield(); head < tail {
				claimed := head
				head++
				t.Yield()
				take(t, claimed)
			}
		}
	})
}

// The stop is served first, and the request waits forever.
func etcd6857(t task, mended bool) {
	status, reply, stop, done := newQueue(0), newQueue(0), newQueue(0), newQueue(0)
	t.Go("node", func(t task) {
		for t.Select(way{get: status}, way{get: stop}) == 0 {
			t.Select(way{put: reply})
		}
		t.Close(done)
	})
	t.Go("status", func(t task) {
		ways := []way{{put: status}}
		if mended {
			ways = append(ways, way{get: done})
		}
		if t.Select(ways...) == 0 {
			t.Select(way{get: reply})
		}
	})
	t.Go("stop", func(t task) { t.Select(way{put: stop}) })
}

// A client blocks on the full queue, holding the lock that the keeper wants.
func etcd7492(t task, mended bool) {
	m, add, clients := newMutex(), newQueue(1), 3
	t.Go("keeper", func(t task) {
		for chosen := 0; chosen >= 0; {
			if chosen = t.Select(way{get: add}, way{after: time.Second}); chosen == 1 {
				with(t, m, func() {})
			}
		}
	})
	for range 3 {
		t.Go("client", func(t task) {
			t.Sleep(time.Second)
			if mended {
				t.Select(way{put: add})
			}
			with(t, m, func() {
				if !mended {
					t.Select(way{put: add})
				}
				if clients--; clients == 0 {
					t.Close(add)
				}
			})
		})
	}
}

// The writer sends under the lock that its only reader needs.
func kubernetes6632(t task, mended bool) {
	m, closing, reset, open := newMutex(), newQueue(0), newQueue(0), true
	t.Close(closing)
	t.Go("monitor", func(t task) {
		if t.Select(way{get: closing}); mended {
			t.Go("drain", func(t task) {
				for chosen := 0; chosen == 0; {
					chosen = t.Select(way{get: reset})
				}
			})
		}
		with(t, m, func() { open = false; t.Close(reset) })
	})
	t.Go("writer", func(t task) {
		with(t, m, func() {
			if open {
				t.Select(way{put: reset})
			}
		})
	})
}

// Keepalive waits for a stream while it holds the lock that a new one needs.
func grpc1460(t task, mended bool) {
	m, awaken, streams := newMutex(), newQueue(0), 0
	t.Go("keepalive", func(t task) {
		idle := false
		with(t, m, func() {
			if idle = streams == 0; idle && !mended {
				t.Select(way{get: awaken})
			}
		})
		if idle {
			t.Select(way{get: awaken})
		}
	})
	t.Go("new stream", func(t task) { with(t, m, func() { streams++; t.Close(awaken) }) })
}

// The user gets the lock between the timer's firing and its locking.
func grpc3017(t task, mended bool) {
	m, abort := newMutex(), false
	t.Go("timer", func(t task) {
		t.Sleep(time.Second)
		if t.Lock(m); !abort || mended {
			t.Unlock(m)
		}
	})
	t.Go("user", func(t task) {
		t.Sleep(time.Second)
		with(t, m, func() { abort = true })
		t.Sleep(time.Second)
		with(t, m, func() {})
	})
}

// The second takes the global lock while the first sleeps.
func moby4951(t task, mended bool) {
	global, device := newMutex(), newMutex()
	for range 2 {
		t.Go("remover", func(t task) {
			if mended {
				t.Lock(device)
				t.Lock(global)
			} else {
				t.Lock(global)
				t.Lock(device)
			}
			t.Unlock(global)
			t.Sleep(time.Second)
			with(t, global, func() { t.Unlock(device) })
		})
	}
}

// The interval, then the stop: nobody takes the probe's report.
func moby33781(t task, mended bool) {
	stop, room := newQueue(0), 0
	if mended {
		room = 1
	}
	t.Go("monitor", func(t task) {
		for t.Select(way{get: stop}, way{after: time.Second}) == 1 {
			report := newQueue(room)
			t.Go("probe", func(t task) { t.Select(way{put: report}) })
			t.Select(way{get: stop}, way{get: report})
		}
	})
	t.Go("stopper", func(t task) { t.Sleep(time.Second); t.Close(stop) })
}
