// Package bugs measures how well the search finds known concurrency bugs, beside how often the
// same programs fail on goroutines. Each program, called a subject, has a broken and a fixed
// version. The package has only tests.
//
// The subjects are restated from SCTBench (Thomson, Donaldson and Betts) and from GoBench's GoKer
// (Yuan and others), with the textbook's dining philosophers.
package bugs
