package main

import (
	"regexp"
	"strings"
)

// mayMatchStandard reports whether a package pattern can match part of the standard library. The
// first element of a standard import path has no dot.
func mayMatchStandard(pattern string) bool {
	if pattern == "work" || pattern == "tool" {
		return false
	}
	beforeWildcard, _, _ := strings.Cut(pattern, "...")
	firstElement, _, _ := strings.Cut(beforeWildcard, "/")
	return !strings.Contains(firstElement, ".")
}

// matchesStandard reports whether a package pattern matches the standard package with an import
// path, by the rules of "go help packages".
func matchesStandard(pattern, path string) bool {
	if pattern == "all" || pattern == "std" {
		return true
	}
	if strings.HasPrefix(path, "vendor/") && !strings.HasPrefix(pattern, "vendor/") {
		return false // A wildcard does not reach into a vendor directory.
	}
	expression := regexp.QuoteMeta(strings.ToValidUTF8(pattern, "?"))
	if parent, ok := strings.CutSuffix(expression, `/\.\.\.`); ok {
		expression = parent + "(/.*)?"
	}
	expression = strings.ReplaceAll(expression, `\.\.\.`, ".*")
	return regexp.MustCompile("^" + expression + "$").MatchString(path)
}
