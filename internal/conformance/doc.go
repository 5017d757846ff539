// Package conformance has the tests that hold several packages to the same rules.
package conformance
