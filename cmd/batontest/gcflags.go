package main

import (
	"strings"

	"github.com/baton/baton/internal/gohooks"
)

// constantTimePackage has a function that panics unless it is compiled as an intrinsic. Inlining
// would carry calls of it, through crypto/subtle, into packages that have no intrinsics.
const constantTimePackage = "crypto/internal/constanttime"

// mergeGCFlags returns the -gcflags arguments that give each package the user's flags for it, and
// add gohooks.NoIntrinsics outside the standard library and in gohooks.AtomicPackage. Without that,
// the compiler would replace calls of sync/atomic with instructions, and skip their hooks.
//
// A package gets only the flags of the last pattern that matches it. So each of the user's values
// is repeated with NoIntrinsics, and then each path in standard gets a value of its own. The
// pattern "std" is not enough, because in Go 1.27 it misses the packages that only tests import.
func mergeGCFlags(uses []flagUse, standard []string) []string {
	args := []string{"-gcflags=all=" + gohooks.NoIntrinsics}
	standardFlags := map[string]string{}
	for _, use := range uses {
		value := strings.TrimSpace(use.value)
		if value == "" || strings.HasPrefix(value, "-") {
			// A value with no pattern is for the tested packages, which are never standard.
			args = append(args, "-gcflags="+appendFlag(value, gohooks.NoIntrinsics))
			continue
		}
		pattern, flags, hasFlags := strings.Cut(value, "=")
		if !hasFlags {
			args = append(args, "-gcflags="+value) // It is invalid, and go test says why.
			continue
		}
		args = append(args, "-gcflags="+pattern+"="+appendFlag(flags, gohooks.NoIntrinsics))
		for _, path := range matchStandard(strings.TrimSpace(pattern), standard) {
			standardFlags[path] = flags
		}
	}

	for _, path := range standard {
		flags := standardFlags[path]
		switch path {
		case gohooks.AtomicPackage:
			flags = appendFlag(flags, gohooks.NoIntrinsics)
		case constantTimePackage:
			flags = appendFlag(flags, "-l")
		}
		args = append(args, "-gcflags="+path+"="+flags)
	}
	return args
}

func appendFlag(flags, flag string) string { return strings.TrimSpace(flags + " " + flag) }
