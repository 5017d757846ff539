package simnet

import (
	"math/rand/v2"
	"time"

	"github.com/baton/baton/internal/choices"
	"github.com/baton/baton/sched"
)

// period is how long a die counts before it starts again.
const period = 100 * time.Millisecond

// A die makes the choices of one link, disk or schedule. It knows each by its period
// and its count within that. So when shrinking takes away a fault, the choices of other
// dice keep their meaning, and so do this one's once the period is over.
// Stored tokens depend on how keys are made.
type die struct {
	world  *World
	id     uint64
	period time.Duration
	count  uint64
}

func (w *World) newDie(names ...string) die {
	d := die{world: w}
	for _, name := range names {
		for _, letter := range []byte(name + "/") {
			d.id = choices.Mix(d.id, uint64(letter))
		}
	}
	return d
}

func (d *die) nextKey() uint64 {
	if now := d.world.elapsed() / period; now != d.period {
		d.period, d.count = now, 0
	}
	d.count++
	return choices.Mix(d.id, uint64(d.period)<<24+d.count) | 1
}

// between returns a time that follows from the world's seed. It is no choice of its
// own: a run has thousands, and most of them do not matter.
func (d *die) between(least, most time.Duration) time.Duration {
	key := d.nextKey()
	if d.world.seed == 0 {
		return least + (most-least+1)/2
	}
	return least + time.Duration(choices.Mix(d.world.seed, key)%(uint64(most-least)+1))
}

// draw records a choice below n. suggest is called only in a search.
func (d *die) draw(op string, n uint64, suggest func(*rand.Rand) uint64) uint64 {
	var suggested uint64
	if random := d.world.source.Random(); random != nil {
		suggested = suggest(random)
	}
	return d.world.source.Draw(op, d.nextKey(), n, suggested)
}

// befalls returns 0, or if the fault strikes, in which of its ways, from 1. Its
// probability is rate, or more in a storm. The caller must explain a strike.
func (d *die) befalls(kind Faults, rate float64, in *storm, ways uint64) uint64 {
	switch {
	case rate == 1:
		return 1 + uint64(d.between(0, time.Duration(ways-1)))
	case rate == 0 && !in.allows(kind):
		return 0
	}
	return d.draw(kind.String(), 1+ways, func(random *rand.Rand) uint64 {
		if random.Float64() >= max(rate, in.rate(kind)) {
			return 0
		}
		return 1 + random.Uint64N(ways)
	})
}

// seeded is the source of a world that is in no scenario.
type seeded struct {
	random *rand.Rand
	task   *sched.Task
}

func (s seeded) Random() *rand.Rand                         { return s.random }
func (seeded) Draw(_ string, _, _, suggested uint64) uint64 { return suggested }
func (s seeded) Explain(text string)                        { s.task.Mark(text) }
func (seeded) Note(t *sched.Task, text string, _ bool)      { t.Mark(text) }
func (seeded) WantsDetails() bool                           { return false }
