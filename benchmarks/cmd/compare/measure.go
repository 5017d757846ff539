package main

import (
	"runtime"
	"slices"
	"time"

	"github.com/baton/baton/benchmarks/internal/workloads"
)

// A result summarizes the rounds of one comparison.
type result struct {
	ours, peer          float64 // the median time of an operation, in nanoseconds
	ratio               float64 // the median of the rounds' ratios
	lowRatio, highRatio float64 // the first and third quartiles of those ratios
}

// measure times both sides of a comparison in each round. A machine's speed drifts, so it takes a
// ratio within each round, and the sides take turns to go first.
func measure(c workloads.Comparison, rounds int, sampleTime time.Duration) (result, error) {
	ours := &sampler{work: c.Ours.Work}
	peer := &sampler{work: c.Peer.Work}
	order := []*sampler{ours, peer}
	for _, side := range order {
		if err := side.calibrate(sampleTime); err != nil {
			return result{}, err
		}
	}
	ratios := make([]float64, rounds)
	for round := range ratios {
		for _, side := range order {
			if err := side.takeSample(); err != nil {
				return result{}, err
			}
		}
		ratios[round] = ours.samples[round] / peer.samples[round]
		slices.Reverse(order)
	}
	return result{
		ours:      quantile(ours.samples, 0.5),
		peer:      quantile(peer.samples, 0.5),
		ratio:     quantile(ratios, 0.5),
		lowRatio:  quantile(ratios, 0.25),
		highRatio: quantile(ratios, 0.75),
	}, nil
}

// A sampler times one side of a comparison.
type sampler struct {
	work    workloads.Work
	ops     int       // the number of operations in one sample
	samples []float64 // the time of an operation in each sample, in nanoseconds
}

// calibrate raises s.ops until a sample takes at least three quarters of target.
func (s *sampler) calibrate(target time.Duration) error {
	const maxGrowth = 10
	s.ops = 1
	for {
		took, err := s.work(s.ops)
		if err != nil || took >= target*3/4 {
			return err
		}
		growth := min(float64(target)/float64(took+1), maxGrowth)
		s.ops = max(int(float64(s.ops)*growth), s.ops+1)
	}
}

func (s *sampler) takeSample() error {
	runtime.GC() // Neither side should pay for the other's garbage.
	took, err := s.work(s.ops)
	s.samples = append(s.samples, float64(took)/float64(s.ops))
	return err
}

// quantile returns the q-quantile of values, interpolating between neighbors. It sorts values.
func quantile(values []float64, q float64) float64 {
	slices.Sort(values)
	position := q * float64(len(values)-1)
	below := int(position)
	above := min(below+1, len(values)-1)
	fraction := position - float64(below)
	return values[below] + fraction*(values[above]-values[below])
}
