package main

import (
	"fmt"
	"io"
	"runtime"

	"github.com/baton/baton/benchmarks/internal/workloads"
)

// lineFormat lays out the columns of the table.
const lineFormat = "%-10s %-15s %9s  %-14s %9s  %5s  %-11s %s\n"

func printHeader(out io.Writer, rounds int) error {
	_, err := fmt.Fprintf(out,
		"%s %s/%s, GOMAXPROCS %d. Medians of %d rounds; the spread is the middle half of the ratios.\n\n",
		runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.GOMAXPROCS(0), rounds)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(out, lineFormat, "work", "ours", "", "peer", "", "ratio", "spread", "limit")
	return err
}

func printResult(out io.Writer, work string, c workloads.Comparison, r result) error {
	ratio := fmt.Sprintf("%.2f", r.ratio)
	spread := fmt.Sprintf("%.2f–%.2f", r.lowRatio, r.highRatio)
	_, err := fmt.Fprintf(out, lineFormat,
		work, c.Ours.Name, formatNanoseconds(r.ours), c.Peer.Name, formatNanoseconds(r.peer),
		ratio, spread, formatLimit(r.ratio, c.Limit))
	return err
}

// formatLimit formats a comparison's limit, and marks it if the ratio exceeds it.
func formatLimit(ratio, limit float64) string {
	switch {
	case limit == 0:
		return "none"
	case ratio > limit:
		return fmt.Sprintf("%.2f MISSED", limit)
	}
	return fmt.Sprintf("%.2f", limit)
}

// formatNanoseconds formats a time to three significant digits, in a unit that suits its size.
func formatNanoseconds(ns float64) string {
	value := ns
	for _, unit := range []string{"ns", "µs", "ms"} {
		if value < 999.5 { // A larger value would round to 1000.
			return fmt.Sprintf("%.3g %s", value, unit)
		}
		value /= 1000
	}
	return fmt.Sprintf("%.3g s", value)
}
