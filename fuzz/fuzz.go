package fuzz

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/baton/baton/fuzz/internal/replay"
	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/fuzz/internal/strategy"
)

const (
	// randomInputs is how many random inputs Fuzz adds to the seed corpus.
	randomInputs = 32

	// fuzzShrinkTime limits shrinking under Fuzz, because go test -fuzz treats a worker as hung if
	// one input takes 10 seconds.
	fuzzShrinkTime = 2 * time.Second
)

// Fuzz lets go test -fuzz steer a scenario. The bytes of each input are a run's choices, so the
// orders that reach new code are the ones that get varied.
//
// A failure is shrunk and reported as by [Explore], and go test saves its input under
// testdata/fuzz. A plain go test runs those inputs, an empty one and 32 random ones. Only [Seed]
// and the options that concern a single run apply. Of the environment variables, only BATON_REPLAY
// and BATON_SEED do. The conditions of [Sim.Sometimes] are not checked.
//
// The inputs that Fuzz supplies begin with "baton:v2:", which is not part of their choices. An input
// without that marker makes a run of version 1, which has no [Delays].
func Fuzz(f *testing.F, fn Scenario, opts ...Option) {
	f.Helper()
	call, err := newTestCall(f, fn, opts)
	if err != nil {
		f.Fatalf("%v", err)
	}
	f.Add(replay.MarkInput(nil))
	if token := getenv(replayVariable); token != "" {
		f.Fuzz(func(t *testing.T, _ []byte) { call.replayRequested(t, token) })
		return
	}
	for n := range randomInputs {
		f.Add(replay.MarkInput(randomInput(call.config, n)))
	}

	pool := call.config.newPool(fn)
	f.Cleanup(pool.Close)
	limits := search.ShrinkLimits{Runs: call.config.shrink.Runs, Time: fuzzShrinkTime}
	f.Fuzz(func(t *testing.T, input []byte) {
		version, choices := replay.ParseInput(input)
		// The generator has a fixed seed, so that the input alone determines the run.
		plan := search.Plan{Picker: strategy.FromBytes(choices), Version: version, Random: rand.New(rand.NewPCG(0, 0))}
		result := search.RunOne(pool, plan)
		if result.Failure != nil {
			finding := search.Investigate(pool, result, limits)
			call.reportFailure(t, "this input failed", newFailure(finding), "")
		}
	})
}

// randomInput returns the choices of the seed corpus's nth random input: from 8 to 1,024 bytes.
func randomInput(c *config, n int) []byte {
	random := rand.New(rand.NewPCG(c.seedsFor(n)))
	input := make([]byte, 8<<(n%8))
	for i := range input {
		input[i] = byte(random.Uint32())
	}
	return input
}
