package main

import (
	"strings"

	"github.com/baton/baton/internal/gohooks"
)

// mergeGCFlags returns the -gcflags arguments that give each package the user's flags for it, and
// add gohooks.NoIntrinsics outside the standard library and in gohooks.AtomicPackage. Without that,
// the compiler would replace calls of sync/atomic with instructions, and skip their hooks.
//
// A package gets only the flags of the last pattern that matches it. So each of the user's values
// is repeated with NoIntrinsics, and then without it for the standard packages that it matches.
// listStandard returns the import paths of those. Few patterns need it.
func mergeGCFlags(uses []flagUse, listStandard func() ([]string, error)) ([]string, error) {
	var args []string
	add := func(value string) { args = append(args, "-gcflags="+value) }

	// The first value stands for the packages that none of the user's patterns match.
	values := []string{"all="}
	for _, use := range uses {
		values = append(values, strings.TrimSpace(use.value))
	}
	for _, value := range values {
		if value == "" || strings.HasPrefix(value, "-") {
			// A value with no pattern is for the tested packages, which are never standard.
			add(withNoIntrinsics(value))
			continue
		}
		pattern, flags, hasFlags := strings.Cut(value, "=")
		if !hasFlags || pattern == "" {
			add(value) // It is invalid, and go test says why.
			continue
		}
		pattern = strings.TrimSpace(pattern)
		add(pattern + "=" + withNoIntrinsics(flags))

		switch {
		case pattern == "all" || pattern == "std":
			add("std=" + flags)
			add(gohooks.AtomicPackage + "=" + withNoIntrinsics(flags))
		case mayMatchStandard(pattern):
			standard, err := listStandard()
			if err != nil {
				return nil, err
			}
			for _, path := range standard {
				if path != gohooks.AtomicPackage && matchesStandard(pattern, path) {
					add(path + "=" + flags)
				}
			}
		}
	}
	return args, nil
}

func withNoIntrinsics(flags string) string {
	return strings.TrimSpace(flags + " " + gohooks.NoIntrinsics)
}

// listStandard returns the import paths of the standard library.
func listStandard(g goCommand, line *commandLine) ([]string, error) {
	packages, err := goList[listedPackage](g, append(line.flagsWith(affectsLoading), "-find", "-json=ImportPath"), "std")
	var paths []string
	for _, pkg := range packages {
		paths = append(paths, pkg.ImportPath)
	}
	return paths, err
}
