// Package benchmarks measures Baton beside plain Go. Compare figures only within one run.
// For ratios, which a busy machine disturbs less than it does times, use cmd/compare:
//
//	go run ./benchmarks/cmd/compare
//	go test -run '^$' -bench Compare -count 10 ./benchmarks | benchstat -col /by -
package benchmarks
