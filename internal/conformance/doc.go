// Package conformance has the tests that hold several packages to the same rules. It has no other
// code.
package conformance
