package main

import (
	"regexp"
	"slices"
	"strings"
)

// matchPaths returns the import paths that a package pattern matches, by the rules of
// "go help packages". It finds none for "std" or for a pattern of directories, such as "./...".
func matchPaths(pattern string, paths []string) []string {
	if pattern == "all" {
		return paths
	}
	expression := regexp.QuoteMeta(strings.ToValidUTF8(pattern, "?"))
	if parent, ok := strings.CutSuffix(expression, `/\.\.\.`); ok {
		expression = parent + "(/.*)?"
	}
	matcher := regexp.MustCompile("^" + strings.ReplaceAll(expression, `\.\.\.`, ".*") + "$")

	var matches []string
	for _, path := range paths {
		// A wildcard does not reach into a vendor directory.
		reachable := !strings.Contains("/"+path, "/vendor/") || strings.Contains(pattern, "vendor/")
		if reachable && matcher.MatchString(path) {
			matches = append(matches, path)
		}
	}
	return matches
}

// importPaths are the packages of a build.
type importPaths struct{ standard, others []string }

// matchStandard returns the standard packages that a pattern matches.
func (p importPaths) matchStandard(pattern string) []string {
	if pattern == "std" {
		return p.standard
	}
	return matchPaths(pattern, p.standard)
}

// patternsFor returns patterns that match the wanted packages, and no other of the build. Where it
// can, it gives one for all the paths that have the same first element, because the go command
// slows down with each pattern.
func (p importPaths) patternsFor(wanted []string) []string {
	byWildcard := map[string][]string{}
	for _, path := range wanted {
		firstElement, _, _ := strings.Cut(path, "/")
		wildcard := firstElement + "/..."
		byWildcard[wildcard] = append(byWildcard[wildcard], path)
	}
	all := slices.Concat(p.standard, p.others)
	var patterns []string
	for wildcard, paths := range byWildcard {
		if slices.Equal(matchPaths(wildcard, all), paths) {
			patterns = append(patterns, wildcard)
		} else {
			patterns = append(patterns, paths...)
		}
	}
	slices.Sort(patterns)
	return patterns
}
