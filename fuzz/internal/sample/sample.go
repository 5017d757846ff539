// Package sample draws random numbers from the distributions that several parts of package fuzz
// share. What a seed finds depends on how many numbers these functions take from the generator.
package sample

import "math/rand/v2"

// Weighted returns an index below n, with a probability in proportion to its weight.
// It returns -1 if all the weights are 0.
func Weighted(random *rand.Rand, n int, weight func(index int) int) int {
	total := 0
	for i := range n {
		total += weight(i)
	}
	if total == 0 {
		return -1
	}
	index := 0
	remaining := random.IntN(total)
	for remaining >= weight(index) {
		remaining -= weight(index)
		index++
	}
	return index
}

// UpTo returns a number from 0 to most. It favors the two ends, each of which it returns at
// least one time in eight.
func UpTo(random *rand.Rand, most uint64) uint64 {
	eighth := random.Uint64N(8)
	switch eighth {
	case 0:
		return 0
	case 1:
		return most
	}
	return random.Uint64N(most + 1)
}
