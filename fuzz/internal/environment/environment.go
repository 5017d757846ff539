// Package environment reads the BATON_ variables, which the comment of package fuzz lists.
package environment

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/baton/baton/fuzz/internal/strategy"
	"github.com/baton/baton/internal/mix"
)

// ReplayVariable holds the token of the only run to make.
const ReplayVariable = "BATON_REPLAY"

// ReplayToken returns the value of ReplayVariable, or "".
func ReplayToken() string { return getenv(ReplayVariable) }

// getenv returns a variable without the spaces and quotes that some shells leave around it.
func getenv(name string) string { return strings.Trim(os.Getenv(name), " \t\r\n'\"") }

// Settings are what the other variables can set.
type Settings struct {
	Seed  uint64
	Shard strategy.Shard

	MinRuns int // for all the shards together
	MinTime time.Duration
}

// Read overwrites each setting whose variable is set. It returns a message for each invalid one.
func (s *Settings) Read() (problems []string) {
	require := func(ok bool, name, advice string) {
		if !ok {
			problems = append(problems, fmt.Sprintf("%s=%q: %s", name, getenv(name), advice))
		}
	}
	if text := getenv("BATON_RUNS"); text != "" {
		runs, err := strconv.Atoi(strings.ReplaceAll(text, "_", ""))
		s.MinRuns = runs
		require(err == nil && runs > 0, "BATON_RUNS", "give a whole number, at least 1")
	}
	if text := getenv("BATON_FOR"); text != "" {
		duration, err := time.ParseDuration(text)
		s.MinTime = duration
		require(err == nil && duration > 0, "BATON_FOR", "give a positive duration, such as 10m")
	}
	if text := getenv("BATON_SEED"); text == "random" {
		s.Seed = rand.Uint64()
	} else if text != "" {
		seed, err := strconv.ParseUint(text, 10, 64)
		s.Seed = seed
		require(err == nil, "BATON_SEED", `give a number that is not negative, or "random"`)
	}
	if text := getenv("BATON_SHARD"); text != "" {
		before, after, _ := strings.Cut(text, "/")
		index, indexErr := strconv.Atoi(strings.TrimSpace(before))
		count, countErr := strconv.Atoi(strings.TrimSpace(after))
		s.Shard = strategy.Shard{Index: index, Count: count}
		require(indexErr == nil && countErr == nil && 0 <= index && index < count, "BATON_SHARD",
			"give INDEX/COUNT, such as 0/4; the index counts from 0, and must be below the count")
	}
	return problems
}

// Share returns how many of the given runs fall to this shard. The shards take runs in turn.
func (s *Settings) Share(runs int) int {
	share := runs / s.Shard.Count
	if s.Shard.Index < runs%s.Shard.Count {
		share++
	}
	return share
}

// SeedsFor returns the seeds of the generator for this shard's nth run. They depend on the run's
// number among all the shards, so no two shards have a generator in common.
func (s *Settings) SeedsFor(n int) (uint64, uint64) {
	number := uint64(n)*uint64(s.Shard.Count) + uint64(s.Shard.Index)
	return mix.Two(s.Seed, number), mix.Two(number, s.Seed)
}
