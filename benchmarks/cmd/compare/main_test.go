package main

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/benchmarks/internal/workloads"
)

func invoke(args ...string) (status int, stdout, stderr string) {
	var out, errs strings.Builder
	status = run(append([]string{"-rounds=1", "-time=1ns"}, args...), &out, &errs)
	return status, out.String(), errs.String()
}

func TestTheRatioIsTheMedianOfRoundsThatAlternate(t *testing.T) {
	var order string
	pretend := func(name string, costs ...time.Duration) workloads.Contender {
		return workloads.Contender{Work: func(n int) (time.Duration, error) {
			cost := costs[strings.Count(order, name)]
			order += name
			return cost * time.Duration(n), nil
		}}
	}
	// The first two calls of each find that 4 operations fill a turn.
	r, err := measure(workloads.Match{Ours: pretend("o", 10, 10, 10, 40, 900, 20, 30), Peer: pretend("p", 10, 10, 10, 20, 100, 5, 10)}, 5, 40)
	require.NoError(t, err)
	assert.Equal(t, "oopp"+"op"+"po"+"op"+"po"+"op", order)
	assert.Equal(t, result{ours: 30, peer: 10, low: 2, ratio: 3, high: 4}, r)
	assert.Equal(t, []string{"2.50 MISSED", "3.00", "none"}, []string{verdict(3, 2.5), verdict(3, 3), verdict(3, 0)})

	broken := workloads.Contender{Work: func(int) (time.Duration, error) { return 0, errors.ErrUnsupported }}
	_, err = measure(workloads.Match{Ours: broken}, 1, 1)
	assert.Equal(t, errors.ErrUnsupported, err)
}

func TestEveryRowRuns(t *testing.T) {
	for flag, rows := range map[string][]workloads.Row{"-growth=0": workloads.Rows(), "-growth=100": workloads.Growth(100)} {
		status, stdout, stderr := invoke(flag)
		require.Zero(t, status, stderr)
		for _, row := range rows {
			assert.Regexp(t, `(?m)^`+row.Name+` +`+row.Matches[0].Ours.Name+` .* \d+\.\d\d–`, stdout)
		}
	}
}

func TestEachProfileIsWritten(t *testing.T) {
	for kind, file := range map[string]string{"cpu": "cpu.pprof", "mem": "mem.pprof", "block": "block.pprof", "trace": "trace.out"} {
		dir := filepath.Join(t.TempDir(), "new")
		status, _, stderr := invoke("-run=Switch/Direct", "-profile", kind, "-dir", dir)
		require.Zero(t, status, stderr)
		data, err := os.ReadFile(filepath.Join(dir, file))
		require.NoError(t, err)
		assert.NotEmpty(t, data)
	}
}

func TestBadFlagsAreNamed(t *testing.T) {
	for arg, want := range map[string]string{
		"-profile=heap": "not cpu, mem, block or trace", "-run=Nothing": "matches none of [Switch", "-run=(": "missing closing )",
		"-rounds=0": "must be positive", "-growth=5": "at least 100", "Switch": "use -run",
	} {
		status, stdout, stderr := invoke(arg)
		assert.Equal(t, 2, status)
		assert.Contains(t, stderr, want)
		assert.Empty(t, stdout)
	}
}
