package main

import (
	"slices"
	"strings"

	"github.com/baton/baton/internal/gohooks"
)

// mergeGCFlags returns the -gcflags arguments that give each package the user's flags for it, and
// add gohooks.NoIntrinsics outside the standard library and in gohooks.AtomicPackage. Without that,
// the compiler would replace calls of sync/atomic with instructions, and skip their hooks.
//
// A package gets only the flags of the last pattern that matches it, so NoIntrinsics is given again
// with each of the user's values. It cannot be given to "all" and taken back from "std", because in
// Go 1.27 that pattern misses the packages that only tests import.
func mergeGCFlags(uses []flagUse, paths importPaths) []string {
	var args []string
	add := func(pattern, userFlags, ourFlag string) {
		args = append(args, "-gcflags="+pattern+"="+strings.TrimSpace(userFlags+" "+ourFlag))
	}
	for _, pattern := range paths.patternsFor(paths.others) {
		add(pattern, "", gohooks.NoIntrinsics)
	}

	atomicFlags := ""
	for _, use := range uses {
		value := strings.TrimSpace(use.value)
		if value == "" || strings.HasPrefix(value, "-") {
			// A value with no pattern is for the tested packages, which are never standard.
			args = append(args, "-gcflags="+value+" "+gohooks.NoIntrinsics)
			continue
		}
		pattern, flags, hasFlags := strings.Cut(value, "=")
		if !hasFlags {
			args = append(args, "-gcflags="+value) // It is invalid, and go test says why.
			continue
		}
		pattern = strings.TrimSpace(pattern)
		standard := paths.matchStandard(pattern)
		if len(standard) == 0 {
			add(pattern, flags, gohooks.NoIntrinsics)
			continue
		}
		add(pattern, flags, "")
		for _, other := range paths.patternsFor(matchPaths(pattern, paths.others)) {
			add(other, flags, gohooks.NoIntrinsics)
		}
		if slices.Contains(standard, gohooks.AtomicPackage) {
			atomicFlags = flags
		}
	}

	add(gohooks.AtomicPackage, atomicFlags, gohooks.NoIntrinsics)
	return args
}
