// Package benchmarks measures Baton beside plain Go. Each benchmark has one
// sub-benchmark per engine and one per peer, so compare figures within a run:
//
//	go test -run '^$' -bench . -benchmem ./benchmarks
package benchmarks
