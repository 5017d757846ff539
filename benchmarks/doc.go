// Package benchmarks measures Baton beside plain Go. Compare figures only within one run.
//
// A busy machine disturbs ratios less than it disturbs times, so prefer cmd/compare, which prints
// ratios. The same work also runs as a benchmark, for use with benchstat:
//
//	go run ./benchmarks/cmd/compare
//	go test -run '^$' -bench Compare -count 10 ./benchmarks | benchstat -col /by -
package benchmarks
