// Package batontestsuite tests the batontest command as its users meet it. It copies the module in
// testdata/user out of the checkout, runs go tool batontest there, and reads the output.
//
//	go test                  with the Go in PATH, or the one that GOTOOLCHAIN names
//	go test -with-race       passes -race to every command
//	go test -with-vendor     gives the user's module a vendor directory
//	go test -short           only what may depend on those flags, or on the release of Go
//
// A comment such as "// @unlock" in the user's module marks a line. In an expected text, "@unlock"
// stands for that line's position.
//
// The tests share one copy of the module, so that its packages are compiled once. Tests that run in
// parallel use different packages, since a saved failure affects the next command.
package batontestsuite
