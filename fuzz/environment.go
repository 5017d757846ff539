package fuzz

import (
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/baton/baton/fuzz/internal/strategy"
)

const replayVariable = "BATON_REPLAY"

// getenv returns a variable without the spaces and quotes that some shells leave around it.
func getenv(name string) string { return strings.Trim(os.Getenv(name), " \t\r\n'\"") }

// readEnvironment applies the variables that the package comment lists, except for replayVariable.
func (c *config) readEnvironment() {
	if text := getenv("BATON_RUNS"); text != "" {
		runs, err := strconv.Atoi(strings.ReplaceAll(text, "_", ""))
		c.minRuns = runs
		c.require(err == nil && runs > 0, "BATON_RUNS=%q: give a whole number, at least 1", text)
	}
	if text := getenv("BATON_FOR"); text != "" {
		duration, err := time.ParseDuration(text)
		c.minDuration = duration
		c.require(err == nil && duration > 0, "BATON_FOR=%q: give a positive duration, such as 10m", text)
	}
	if text := getenv("BATON_SEED"); text == "random" {
		c.seed = rand.Uint64()
	} else if text != "" {
		seed, err := strconv.ParseUint(text, 10, 64)
		c.seed = seed
		c.require(err == nil, `BATON_SEED=%q: give a number that is not negative, or "random"`, text)
	}
	if text := getenv("BATON_SHARD"); text != "" {
		before, after, _ := strings.Cut(text, "/")
		index, indexErr := strconv.Atoi(strings.TrimSpace(before))
		count, countErr := strconv.Atoi(strings.TrimSpace(after))
		c.shard = strategy.Shard{Index: index, Count: count}
		c.require(indexErr == nil && countErr == nil && 0 <= index && index < count,
			"BATON_SHARD=%q: give INDEX/COUNT, such as 0/4; the index counts from 0, and must be below the count", text)
	}
}
