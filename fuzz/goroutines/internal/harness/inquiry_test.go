package harness

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/fuzz/internal/replay"
	"github.com/baton/baton/fuzz/internal/search"
)

// A luckyRunner passes so many runs, and fails the rest, whatever their order.
type luckyRunner struct{ passes int }

func (*luckyRunner) Settings() replay.Settings { return replay.Settings{} }

func (r *luckyRunner) RunBatch(search.Batch) []search.Result {
	r.passes--
	if r.passes < 0 {
		return []search.Result{{Failure: &search.Failure{Err: errors.New("no tick came")}}}
	}
	return []search.Result{{}}
}

func TestPassesEveryTimeRejectsAPassByChance(t *testing.T) {
	assert.False(t, passesEveryTime(&luckyRunner{passes: 2}, &search.Result{}))
	assert.True(t, passesEveryTime(&luckyRunner{passes: 100}, &search.Result{}))
}
