// Package check runs batontest on the tests in the directory above it. It checks that each bug is
// found, that each fixed version passes, and that the manual shows the real reports. The package
// has only tests.
package check
