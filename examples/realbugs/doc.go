// Package realbugs has ordinary tests, which import nothing of Baton's, for five concurrency bugs
// that popular libraries have had. go.mod selects the versions that fixed them, and broken.mod the
// versions before. The package has only tests.
package realbugs
