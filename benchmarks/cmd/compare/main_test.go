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

// runBriefly runs the command with as little measuring as possible.
func runBriefly(args ...string) (status int, stdout, stderr string) {
	var out, errOut strings.Builder
	args = append([]string{"-rounds=1", "-time=1ns"}, args...)
	status = run(args, &out, &errOut)
	return status, out.String(), errOut.String()
}

func TestMeasureTakesTheMedianRatioOfAlternatingRounds(t *testing.T) {
	var order string
	// fake returns an implementation whose operations have the next of the costs in each call.
	fake := func(name string, costs ...time.Duration) workloads.Implementation {
		return workloads.Implementation{Work: func(n int) (time.Duration, error) {
			cost := costs[strings.Count(order, name)]
			order += name
			return cost * time.Duration(n), nil
		}}
	}
	// The first two calls of each side calibrate it, and the other five are its samples.
	comparison := workloads.Comparison{
		Ours: fake("o", 10, 10, 10, 40, 900, 20, 30),
		Peer: fake("p", 10, 10, 10, 20, 100, 5, 10),
	}
	r, err := measure(comparison, 5, 40*time.Nanosecond)
	require.NoError(t, err)
	assert.Equal(t, "oopp"+"op"+"po"+"op"+"po"+"op", order)
	assert.Equal(t, result{ours: 30, peer: 10, lowRatio: 2, ratio: 3, highRatio: 4}, r)
}

func TestMeasureReturnsTheErrorOfTheWork(t *testing.T) {
	broken := workloads.Implementation{Work: func(int) (time.Duration, error) { return 0, errors.ErrUnsupported }}
	_, err := measure(workloads.Comparison{Ours: broken}, 1, time.Nanosecond)
	assert.Equal(t, errors.ErrUnsupported, err)
}

func TestFormatLimitMarksAMissedLimit(t *testing.T) {
	assert.Equal(t, "2.50 MISSED", formatLimit(3, 2.5))
	assert.Equal(t, "3.00", formatLimit(3, 3))
	assert.Equal(t, "none", formatLimit(3, 0))
}

func TestRunMeasuresEveryRow(t *testing.T) {
	for _, tc := range []struct {
		flag string
		rows []workloads.Row
	}{
		{"-growth=0", workloads.Rows()},
		{"-growth=100", workloads.Growth(100)},
	} {
		t.Run(tc.flag, func(t *testing.T) {
			status, stdout, stderr := runBriefly(tc.flag)
			require.Zero(t, status, stderr)
			for _, row := range tc.rows {
				assert.Regexp(t, `(?m)^`+row.Name+` +`+row.Comparisons[0].Ours.Name+` .* \d+\.\d\d–`, stdout)
			}
		})
	}
}

func TestRunWritesEachKindOfProfile(t *testing.T) {
	for _, tc := range []struct{ kind, file string }{
		{"cpu", "cpu.pprof"},
		{"mem", "mem.pprof"},
		{"block", "block.pprof"},
		{"trace", "trace.out"},
	} {
		t.Run(tc.kind, func(t *testing.T) {
			dir := filepath.Join(t.TempDir(), "new")
			status, _, stderr := runBriefly("-run=Switch/Direct", "-profile", tc.kind, "-dir", dir)
			require.Zero(t, status, stderr)
			data, err := os.ReadFile(filepath.Join(dir, tc.file))
			require.NoError(t, err)
			assert.NotEmpty(t, data)
		})
	}
}

func TestRunExplainsAnInvalidArgument(t *testing.T) {
	for _, tc := range []struct{ arg, want string }{
		{"-profile=heap", "not cpu, mem, block or trace"},
		{"-run=Nothing", "matches none of [Switch"},
		{"-run=(", "missing closing )"},
		{"-rounds=0", "must be positive"},
		{"-growth=5", "at least 100"},
		{"Switch", "use -run"},
	} {
		t.Run(tc.arg, func(t *testing.T) {
			status, stdout, stderr := runBriefly(tc.arg)
			assert.Equal(t, 2, status)
			assert.Contains(t, stderr, tc.want)
			assert.Empty(t, stdout)
		})
	}
}
