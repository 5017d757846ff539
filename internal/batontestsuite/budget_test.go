package batontestsuite

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const totalRuns = `searched \((\d+) runs?`

func TestBudgetFollowsTheFlagAndTheVariables(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	cases := []struct {
		name, variables, flags string
		want                   int
	}{
		{name: "default", want: 1000},
		{name: "one run", flags: "-runs 1", want: 1},
		{name: "more runs", flags: "-runs 1234", want: 1234},
		{name: "BATON_RUNS", variables: "BATON_RUNS=70", flags: "-runs 10", want: 70},
		{name: "BATON_SHARD", variables: "BATON_SHARD=1/4", flags: "-runs 100", want: 25},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			search := batontestWith(t, c.variables, c.flags+" -run=ShortRuns ./budget")
			assert.Zero(t, search.status, search)
			assert.Equal(t, c.want, findNumber(t, search.stdout, totalRuns))
		})
	}
}

func TestBudgetInStepsIsTheSameOnEveryMachine(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	runs := findNumber(t, batontest(t, "-run=LongRuns -cpu=1 ./budget").stdout, totalRuns)
	assert.Less(t, runs, 1000)
	assert.Equal(t, runs, findNumber(t, batontest(t, "-run=LongRuns -cpu=4 ./budget").stdout, totalRuns))
}

func TestBudgetInTimeShowsProgress(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	began := time.Now()
	search := batontestWith(t, "BATON_FOR=13s", "-runs=2 -run=ShortRuns ./budget")
	assert.Zero(t, search.status, search)
	assert.Greater(t, time.Since(began), 13*time.Second)
	assert.Greater(t, findNumber(t, search.stdout, totalRuns), 2)
	assert.Regexp(t, `searching example.com/user/budget TestShortRuns \([1-9]\d* runs\)`, search.stderr)
}

func TestBudgetEndsAtTheTimeout(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	search := batontestWith(t, "BATON_FOR=1h", "-timeout=2s -run=ShortRuns ./budget")
	assert.Equal(t, 1, search.status)
	assertHas(t, search.stdout, "test timed out after 2s", "unfinished: example.com/user/budget TestShortRuns")
}

// TestSeedChoosesTheOrders is not parallel, since another test uses its package.
func TestSeedChoosesTheOrders(t *testing.T) {
	skipIfShort(t)
	headline := func(seed string) (line string) {
		t.Run(seed, func(t *testing.T) {
			forgetFailuresAfter(t, "flags")
			search := batontestWith(t, "BATON_SEED="+seed, "-all -run=Cases ./flags")
			line = find(t, search.stdout, `(run \d+ of seed \d+ failed.*\s+The order.*)`)
		})
		return line
	}
	random := headline("random")
	seed := find(t, random, `seed (\d+)`)
	require.NotEqual(t, "0", seed)
	assert.Equal(t, random, headline(seed))
}

func TestInvalidVariablesFailTheSearch(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	cases := []struct{ name, variables, want string }{
		{"BATON_RUNS", "BATON_RUNS=many", `BATON_RUNS="many": give a whole number`},
		{"BATON_REPLAY", "BATON_REPLAY=nonsense", "batontest: BATON_REPLAY: "},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			search := batontestWith(t, c.variables, "-run=ShortRuns ./budget")
			assert.Equal(t, 1, search.status)
			assertHas(t, search.stdout, c.want)
		})
	}
}
