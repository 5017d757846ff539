package fuzz

import (
	"math/rand/v2"
	"slices"

	"github.com/baton/baton/fuzz/internal/strategy"
)

// This file converts between the public Strategy, Picker, Candidate and Draw and their counterparts
// in package strategy. Aliases would need no conversion, but would hide the fields and methods of
// those types from this package's documentation.
//
// A search with a built-in strategy converts nothing. A user's strategy is wrapped on its way in,
// and a built-in one is wrapped on its way out only if a user's code calls its Start method.

// A builtinStrategy is a Strategy that package strategy implements.
type builtinStrategy interface {
	Strategy
	planner(shard strategy.Shard) strategy.Planner
}

// builtin is a builtinStrategy made from the function that returns its planner.
type builtin func(strategy.Shard) strategy.Planner

func (b builtin) planner(shard strategy.Shard) strategy.Planner { return b(shard) }

func (b builtin) Start(shard, shards int) func(*rand.Rand) Picker {
	planner := b(strategy.Shard{Index: shard, Count: shards})
	return func(random *rand.Rand) Picker {
		picker := planner.NextPicker(random)
		if picker == nil {
			return nil
		}
		return &builtinPicker{picker: picker}
	}
}

// pct is the builtinStrategy that PCT returns. It is a struct so that its values are comparable.
type pct struct{ depth int }

func (p pct) planner(strategy.Shard) strategy.Planner { return strategy.PCT(p.depth, p.depth) }

func (p pct) Start(shard, shards int) func(*rand.Rand) Picker {
	return builtin(p.planner).Start(shard, shards)
}

// An invalidStrategy is what a constructor returns for an invalid argument. Using reports it.
type invalidStrategy struct{ problem string }

func (s invalidStrategy) Start(int, int) func(*rand.Rand) Picker { panic("fuzz: " + s.problem) }

// startStrategy returns the planner for one shard of a search.
func startStrategy(s Strategy, shard strategy.Shard) strategy.Planner {
	if s, ok := s.(builtinStrategy); ok {
		return s.planner(shard)
	}
	return userPlanner(s.Start(shard.Index, shard.Count))
}

// A userPlanner presents the plan function of a user's Strategy as a strategy.Planner.
type userPlanner func(*rand.Rand) Picker

func (plan userPlanner) NextPicker(random *rand.Rand) strategy.Picker {
	picker := plan(random)
	if picker == nil {
		return nil
	}
	return &userPicker{picker: picker}
}

// A userPicker presents a user's Picker as a strategy.Picker.
type userPicker struct {
	picker     Picker
	candidates []Candidate // reused from step to step
}

func (p *userPicker) Pick(candidates []strategy.Candidate) int {
	p.candidates = resized(p.candidates, len(candidates))
	for i, c := range candidates {
		p.candidates[i] = Candidate{
			Index: c.Index, ID: c.ID, Op: c.Op, Resumes: c.Resumes, Timer: c.Timer, Objects: c.Objects,
		}
	}
	return p.picker.Pick(p.candidates)
}

func (p *userPicker) Draw(d strategy.Draw) uint64 {
	return p.picker.Draw(Draw{N: d.N, Suggested: d.Suggested, point: d.Point})
}

func (p *userPicker) Done() { p.picker.Done() }

// A builtinPicker presents a strategy.Picker as a Picker. It is the reverse of userPicker.
type builtinPicker struct {
	picker     strategy.Picker
	candidates []strategy.Candidate // reused from step to step
}

func (p *builtinPicker) Pick(candidates []Candidate) int {
	p.candidates = resized(p.candidates, len(candidates))
	for i, c := range candidates {
		p.candidates[i] = strategy.Candidate{
			Index: c.Index, ID: c.ID, Op: c.Op, Resumes: c.Resumes, Timer: c.Timer, Objects: c.Objects,
		}
	}
	return p.picker.Pick(p.candidates)
}

func (p *builtinPicker) Draw(d Draw) uint64 {
	return p.picker.Draw(strategy.Draw{N: d.N, Suggested: d.Suggested, Point: d.point})
}

func (p *builtinPicker) Done() { p.picker.Done() }

// resized returns a slice of length n, which is buffer if that has room. Its contents are stale.
func resized[T any](buffer []T, n int) []T {
	const minCapacity = 8 // Most runs never have more candidates, and so allocate once.
	return slices.Grow(buffer[:0], max(n, minCapacity))[:n]
}
