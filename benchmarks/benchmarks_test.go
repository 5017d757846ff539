package benchmarks

import (
	"testing"

	"github.com/baton/baton/benchmarks/internal/workloads"
)

// BenchmarkCompare has the rows of cmd/compare, with each side once.
func BenchmarkCompare(b *testing.B) { benchmarkRows(b, workloads.Rows()) }

// One op is 30,000 items. For more, use cmd/compare -growth.
func BenchmarkGrowth(b *testing.B) { benchmarkRows(b, workloads.Growth(30_000)) }

func benchmarkRows(b *testing.B, rows []workloads.Row) {
	for _, row := range rows {
		seen := map[string]bool{}
		for _, m := range row.Matches {
			for _, c := range []workloads.Contender{m.Ours, m.Peer} {
				if !seen[c.Name] {
					seen[c.Name] = true
					b.Run("work="+row.Name+"/by="+c.Name, func(b *testing.B) {
						took, err := c.Work(b.N)
						check(b, err)
						b.ReportMetric(float64(took)/float64(b.N), "ns/op")
					})
				}
			}
		}
	}
}

func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func repeat(n int, fn func() error) error {
	for range n {
		if err := fn(); err != nil {
			return err
		}
	}
	return nil
}
