package simnet

import (
	"math/rand/v2"
	"time"

	"github.com/baton/baton/internal/choices"
	"github.com/baton/baton/internal/mix"
	"github.com/baton/baton/sched"
)

// keyPeriod is how often a choiceStream restarts its count.
const keyPeriod = 100 * time.Millisecond

// A choiceStream makes the random choices of one link, one disk or one call of Chaos.
//
// Each choice has a key, which identifies the same choice in other runs. The key is a hash of the
// stream's names, the current period, and the number of choices so far in that period. When
// shrinking removes a fault, the keys of other streams therefore keep their meaning, and so do this
// stream's keys from the next period on.
//
// Stored tokens depend on the keys: on how they are computed, on the names given to
// newChoiceStream, and on the order of the calls on each stream.
type choiceStream struct {
	world  *World
	id     uint64 // the hash of the stream's names
	period int64  // the number of the period in which the latest choice was made
	count  uint64 // the number of choices made in that period
}

func (w *World) newChoiceStream(names ...string) choiceStream {
	return choiceStream{world: w, id: hashNames(names...)}
}

func hashNames(names ...string) uint64 {
	var hash uint64
	for _, name := range names {
		for _, b := range []byte(name + "/") {
			hash = mix.Two(hash, uint64(b))
		}
	}
	return hash
}

// nextKey returns the key of the stream's next choice. A key is never 0.
func (s *choiceStream) nextKey() uint64 {
	period := int64(s.world.elapsed() / keyPeriod)
	if period != s.period {
		s.period = period
		s.count = 0
	}
	s.count++
	position := uint64(s.period)<<24 + s.count
	return mix.Two(s.id, position) | 1
}

// deriveDuration returns a duration from shortest to longest, inclusive, that is computed from the
// world's seed. Unlike draw, it records no choice, because a run needs thousands of latencies and
// few of them matter. The seed 0, which is the default choice, gives the middle of the range.
func (s *choiceStream) deriveDuration(shortest, longest time.Duration) time.Duration {
	key := s.nextKey()
	numValues := longest - shortest + 1
	if s.world.seed == 0 {
		return shortest + numValues/2
	}
	return shortest + time.Duration(mix.Two(s.world.seed, key)%uint64(numValues))
}

// derive is like deriveDuration, but returns a number below n.
func (s *choiceStream) derive(n uint64) uint64 {
	return uint64(s.deriveDuration(0, time.Duration(n-1)))
}

// draw makes and records a choice below n, where 0 means that nothing goes wrong. The function
// suggest proposes a value, which the source may override. It is not called in a replay.
func (s *choiceStream) draw(op string, n uint64, suggest func(*rand.Rand) uint64) uint64 {
	var suggested uint64
	if random := s.world.source.Random(); random != nil {
		suggested = suggest(random)
	}
	return s.world.source.Draw(op, s.nextKey(), n, suggested)
}

// drawFault decides whether a fault of the given kind affects one packet or call and, if so, picks
// one of the fault's variants, numbered from 0. The probability is rate, or the rate that chaos
// sets if that is higher; chaos may be nil. The caller must report a fault with logFault.
func (s *choiceStream) drawFault(
	kind Faults, rate float64, chaos *chaosRun, variants uint64,
) (variant uint64, ok bool) {
	if rate == 1 {
		return s.derive(variants), true
	}
	if rate == 0 && !chaos.allows(kind) {
		return 0, false
	}
	choice := s.draw(kind.String(), 1+variants, func(random *rand.Rand) uint64 {
		if random.Float64() >= max(rate, chaos.rate(kind)) {
			return 0
		}
		return 1 + random.Uint64N(variants)
	})
	if choice == 0 {
		return 0, false
	}
	return choice - 1, true
}

// oneIn returns true with a probability of 1/n.
func oneIn(random *rand.Rand, n int) bool { return random.IntN(n) == 0 }

// choiceSource returns the source of the fuzz run that t is part of. If there is no such run, it
// returns a source with the given seed.
func choiceSource(t *sched.Task, seed uint64) choices.Source {
	if source, ok := t.Value(choices.Key{}).(choices.Source); ok {
		return source
	}
	return seededSource{random: rand.New(rand.NewPCG(mix.Two(seed, 0), 0)), task: t}
}

// A seededSource is the [choices.Source] of a world outside a scenario. It accepts every
// suggestion, records nothing, and logs to the loop's observers.
type seededSource struct {
	random *rand.Rand
	task   *sched.Task
}

func (s seededSource) Random() *rand.Rand                         { return s.random }
func (seededSource) Draw(_ string, _, _, suggested uint64) uint64 { return suggested }
func (s seededSource) Explain(text string)                        { s.task.Mark(text) }
func (seededSource) Note(t *sched.Task, text string, _ bool)      { t.Mark(text) }
func (seededSource) WantsDetails() bool                           { return false }
