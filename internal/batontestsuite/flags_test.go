package batontestsuite

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestFlagsOfGoTest(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	search := func(t *testing.T, args string) result {
		forgetFailuresAfter(t, "flags")
		return batontest(t, "-all -runs=50 ./flags "+args)
	}

	replayed := []struct{ name, args, want string }{
		{name: "-short", args: "-short -run=Short", want: "@short"},
		{name: "a flag of the test", args: `-run=Custom -word "it's lossy"`, want: "@customFlag"},
		{name: "-args", args: "-run=Arguments -args -leaks argument", want: "@arguments"},
		{name: "-cpu", args: "-run=Processors -cpu=1,137", want: "@processors"},
		{name: "-run with a subtest", args: "-run=Cases/lossy", want: "@lossyCase"},
		{name: "-cover", args: "-run=Cases -coverpkg=./...", want: "@lossyCase"},
		{name: "-trimpath", args: "-run=Cases -trimpath", want: "AddInTwoSteps #… @write"},
	}
	for _, c := range replayed {
		t.Run(c.name, func(t *testing.T) {
			failed := search(t, c.args)
			assert.Equal(t, 1, failed.status)
			assertHas(t, failed.stdout, c.want, " runs, 1 failed)")
			checkReplay(t, failed.stdout, c.want)
		})
	}

	t.Run("-run and -skip leave out a subtest", func(t *testing.T) {
		assertHas(t, search(t, "-run=Cases/correct").stdout, "1 searched (50 runs, 0 failed)")
		assertHas(t, search(t, "-skip=Cases/lossy").stdout, "6 searched (300 runs, 0 failed)")
	})
	t.Run("-count and -shuffle", func(t *testing.T) {
		passed := search(t, "-skip=Cases -count=2 -shuffle=7 -v")
		assert.Zero(t, passed.status, passed)
		assertHas(t, passed.stdout, "-test.shuffle 7", "10 searched (500 runs, 0 failed)")
	})
	t.Run("-failfast", func(t *testing.T) {
		tests := search(t, "-failfast -json").tests(t)
		assert.Equal(t, "fail", tests["TestCases"].action)
		assert.NotContains(t, tests, "TestLast")
	})
	t.Run("-coverprofile", func(t *testing.T) {
		profile := filepath.Join(t.TempDir(), "profile")
		passed := search(t, "-run=Last -coverpkg=./counter -coverprofile="+profile)
		assert.Positive(t, findNumber(t, passed.stdout, `coverage: (\d+)`))
		text, err := os.ReadFile(profile)
		require.NoError(t, err)
		assert.Regexp(t, `counter\.go:.* [1-9]\d*\n`, string(text))
	})
}
