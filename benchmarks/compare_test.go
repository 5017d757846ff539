package benchmarks

import (
	"testing"

	"github.com/baton/baton/benchmarks/internal/workloads"
)

// BenchmarkCompare measures the rows of cmd/compare.
func BenchmarkCompare(b *testing.B) { benchmarkRows(b, workloads.Rows()) }

// BenchmarkGrowth measures the rows of cmd/compare -growth. One operation is 30,000 items.
func BenchmarkGrowth(b *testing.B) { benchmarkRows(b, workloads.Growth(30_000)) }

// benchmarkRows runs each implementation in each row once, even if several comparisons use it.
func benchmarkRows(b *testing.B, rows []workloads.Row) {
	for _, row := range rows {
		seen := map[string]bool{}
		for _, comparison := range row.Comparisons {
			for _, impl := range []workloads.Implementation{comparison.Ours, comparison.Peer} {
				if seen[impl.Name] {
					continue
				}
				seen[impl.Name] = true
				b.Run("work="+row.Name+"/by="+impl.Name, func(b *testing.B) {
					took, err := impl.Work(b.N)
					check(b, err)
					b.ReportMetric(float64(took)/float64(b.N), "ns/op")
				})
			}
		}
	}
}
