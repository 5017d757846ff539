package gohooks

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// The compiler replaces a call of a function in [AtomicPackage] with an instruction, which would
// skip the hook. So that package, and every package outside the standard library, must be compiled
// with the flag [NoIntrinsics].
const (
	AtomicPackage = "sync/atomic"
	NoIntrinsics  = "-d=ssa/intrinsics/off"
)

// atomicInsertions make each function of package sync/atomic a scheduling point.
var atomicInsertions = []fileInsertions{
	in("sync/atomic/doc.go", wrapAtomicFunctions),
	in("sync/atomic/doc_32.go", wrapAtomicFunctions),
	in("sync/atomic/doc_64.go", wrapAtomicFunctions),

	// Inlining carries this intrinsic, which has no body of its own, into packages that have none.
	in("crypto/internal/constanttime/constant_time.go",
		atStart("func boolToUint8(", "if b { return 1 } else if !b { return 0 };")),
}

// atomicFunction matches a function that is implemented in assembly or in the runtime. Its groups
// are its directives, its operation, its type, its parameters and its result.
var atomicFunction = regexp.MustCompile(
	`(?m)^((?://go:.*\n)*)func ([A-Za-z]+?)(U?[iI]nt(?:32|64|ptr)|Pointer)\((addr [^)]*)\)( \(.*\))?$`)

// wrapAtomicFunctions gives each function a body, which calls the hook and then the original.
//
// The original keeps its symbol, and the wrapper is linked under a new one. So no assembly code
// changes, including that of the race detector, and the runtime's own calls still reach the original.
func wrapAtomicFunctions(source string) (string, error) {
	var originals []string
	wrapped := atomicFunction.ReplaceAllStringFunc(source, func(declaration string) string {
		groups := atomicFunction.FindStringSubmatch(declaration)
		directives, operation, parameters, result := groups[1], groups[2], groups[4], groups[5]
		name := operation + groups[3]
		noescape := ""
		if strings.Contains(directives, "noescape") {
			noescape = "//go:noescape\n"
		}
		originals = append(originals,
			fmt.Sprintf("//go:linkname %s %s.baton%[1]s", name, AtomicPackage),
			fmt.Sprintf("//go:linkname original%s %s.%[1]s", name, AtomicPackage),
			fmt.Sprintf("%sfunc original%s(%s)%s", noescape, name, parameters, result))

		call := fmt.Sprintf("original%s(%s)", name, parameterNames(parameters))
		if result != "" {
			call = "return " + call
		}
		emptyLines := strings.Repeat("\n", strings.Count(directives, "\n"))
		return fmt.Sprintf(`%sfunc %s(%s)%s { rt.BatonUserPoint("atomic.%s", rtunsafe.Pointer(addr)); %s }`,
			emptyLines, name, parameters, result, operation, call)
	})
	if len(originals) == 0 || len(originals) != 3*strings.Count(source, "\nfunc ") {
		return "", errors.New("its functions are not all declared in the expected form")
	}
	return appendLines(originals...)(wrapped)
}

// parameterNames returns a list of parameters without their types.
func parameterNames(parameters string) string {
	var names []string
	for parameter := range strings.SplitSeq(parameters, ", ") {
		name, _, _ := strings.Cut(parameter, " ")
		names = append(names, name)
	}
	return strings.Join(names, ", ")
}
