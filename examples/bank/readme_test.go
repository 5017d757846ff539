package bank

import (
	"bytes"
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

func TestDepositInTwoStepsPassesInDefaultOrder(t *testing.T) {
	a := new(account)
	err := sched.Run(t.Context(), func(task *sched.Task) error {
		task.Go(func(task *sched.Task) error { return a.depositInTwoSteps(task, 100) })
		task.Go(func(task *sched.Task) error { return a.depositInTwoSteps(task, 50) })
		return nil
	})
	require.NoError(t, err)
	assert.Equal(t, 150, a.balance)
}

func TestREADMEShowsRealReport(t *testing.T) {
	looptest.SkipOnWasm(t, "processes")
	readme, err := os.ReadFile("../../README.md")
	require.NoError(t, err)
	shownReport := regexp.MustCompile(`(?s)bank_test.go:\d+: fuzz: .*?To replay it`).Find(readme)
	require.NotEmpty(t, shownReport)
	_, afterReport, _ := bytes.Cut(readme, shownReport) // The README has other tokens before this one.
	shownToken := regexp.MustCompile(`b2_\w+`).Find(afterReport)
	require.NotEmpty(t, shownToken)

	self, err := os.Executable()
	require.NoError(t, err)
	test := exec.CommandContext(t.Context(), self, "-test.run=TestDeposits", "-broken")
	test.Dir = t.TempDir() // The failure is saved here, not in the repository.
	test.Env = []string{}  // A BATON_ variable would change the search.
	output, err := test.CombinedOutput()
	require.Error(t, err)

	assert.Contains(t, collapseSpace(output), collapseSpace(shownReport))
	assert.Contains(t, string(output), string(shownToken))
}

// collapseSpace replaces each run of white space with one space.
func collapseSpace(text []byte) string {
	return strings.Join(strings.Fields(string(text)), " ")
}
