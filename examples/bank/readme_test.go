package bank

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"

	"github.com/baton/baton/sched"
)

func TestTheBrokenDepositPassesInTheDefaultOrder(t *testing.T) {
	a := new(account)
	require.NoError(t, sched.Run(t.Context(), func(t *sched.Task) error {
		t.Go(func(t *sched.Task) error { return a.depositInTwoSteps(t, 100) })
		t.Go(func(t *sched.Task) error { return a.depositInTwoSteps(t, 50) })
		return nil
	}))
	assert.Equal(t, 150, a.balance)
}

func TestTheREADMEShowsTheRealReport(t *testing.T) {
	looptest.SkipOnWasm(t, "processes")
	readme, err := os.ReadFile("../../README.md")
	require.NoError(t, err)
	shown := regexp.MustCompile(`(?s)bank_test.go:\d+: fuzz: .*?To replay it`).Find(readme)
	token := regexp.MustCompile(`b1_\w+`).Find(readme)
	require.NotEmpty(t, shown)

	self, err := os.Executable()
	require.NoError(t, err)
	test := exec.CommandContext(t.Context(), self, "-test.run=TestDeposits", "-broken")
	test.Dir, test.Env = t.TempDir(), []string{}
	output, err := test.CombinedOutput()
	require.Error(t, err)
	words := func(text []byte) string { return strings.Join(strings.Fields(string(text)), " ") }
	assert.Contains(t, words(output), words(shown))
	assert.Contains(t, string(output), string(token))
}
