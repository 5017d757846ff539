package main

import (
	"runtime"
	"slices"
	"time"

	"github.com/baton/baton/benchmarks/internal/workloads"
)

// A result has the medians of an operation's times, in nanoseconds, and the quartiles of their ratio.
type result struct {
	ours, peer       float64
	low, ratio, high float64
}

// A side is a contender, with the number of operations that fills its turn.
type side struct {
	work  workloads.Work
	n     int
	times []float64
}

func (s *side) calibrate(turn time.Duration) error {
	for s.n = 1; ; {
		took, err := s.work(s.n)
		if err != nil || took >= turn*3/4 {
			return err
		}
		s.n = max(int(float64(s.n)*min(float64(turn)/float64(took+1), 10)), s.n+1)
	}
}

func (s *side) play() error {
	runtime.GC() // so that neither pays for the other's garbage
	took, err := s.work(s.n)
	s.times = append(s.times, float64(took)/float64(s.n))
	return err
}

// measure takes a ratio in each round, since a machine's speed drifts. The sides take turns to go first.
func measure(m workloads.Match, rounds int, turn time.Duration) (result, error) {
	sides := [2]side{{work: m.Ours.Work}, {work: m.Peer.Work}}
	for i := range sides {
		if err := sides[i].calibrate(turn); err != nil {
			return result{}, err
		}
	}
	ratios := make([]float64, rounds)
	for round := range ratios {
		for i := range sides {
			if err := sides[(round+i)%2].play(); err != nil {
				return result{}, err
			}
		}
		ratios[round] = sides[0].times[round] / sides[1].times[round]
	}
	return result{
		ours: quantile(sides[0].times, 0.5), peer: quantile(sides[1].times, 0.5),
		low: quantile(ratios, 0.25), ratio: quantile(ratios, 0.5), high: quantile(ratios, 0.75),
	}, nil
}

// quantile interpolates, and sorts values.
func quantile(values []float64, q float64) float64 {
	slices.Sort(values)
	place := q * float64(len(values)-1)
	below := int(place)
	return values[below] + (place-float64(below))*(values[min(below+1, len(values)-1)]-values[below])
}
