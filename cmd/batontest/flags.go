package main

import "strings"

// flagTraits say how a flag is parsed, and what batontest does with it.
type flagTraits int

const (
	takesValue     flagTraits = 1 << iota // It is not boolean, so its value may be the next word.
	forBinary                             // It may also be spelled with the prefix "test.".
	affectsRun                            // A command that replays a failure must repeat it.
	affectsLoading                        // It decides which packages and files go list finds.
	ours                                  // It is batontest's, so go test does not get it.
)

// knownFlags holds the flags of batontest and of go test. Any other flag is for the test binary.
var knownFlags = map[string]flagTraits{
	"all":   ours,
	"leaks": ours,
	"runs":  ours | takesValue,

	// These are the flags of "go help build".
	"C":                   takesValue | affectsRun,
	"a":                   0,
	"asan":                affectsRun | affectsLoading,
	"asmflags":            takesValue | affectsRun,
	"buildmode":           takesValue | affectsRun,
	"buildvcs":            affectsRun,
	"compiler":            takesValue | affectsRun | affectsLoading,
	"cover":               affectsRun,
	"covermode":           takesValue | affectsRun,
	"coverpkg":            takesValue | affectsRun,
	"debug-actiongraph":   takesValue,
	"debug-runtime-trace": takesValue,
	"debug-trace":         takesValue,
	"gccgoflags":          takesValue | affectsRun,
	"gcflags":             takesValue | affectsRun,
	"installsuffix":       takesValue,
	"ldflags":             takesValue | affectsRun,
	"linkshared":          affectsRun,
	"mod":                 takesValue | affectsRun | affectsLoading,
	"modcacherw":          affectsLoading,
	"modfile":             takesValue | affectsRun | affectsLoading,
	"msan":                affectsRun | affectsLoading,
	"n":                   0,
	"overlay":             takesValue | affectsRun | affectsLoading,
	"p":                   takesValue,
	"pgo":                 takesValue | affectsRun,
	"pkgdir":              takesValue,
	"race":                affectsRun | affectsLoading,
	"tags":                takesValue | affectsRun | affectsLoading,
	"toolexec":            takesValue | affectsRun,
	"trimpath":            affectsRun,
	"work":                0,
	"x":                   0,

	// These are the flags of "go help test" and "go help testflag".
	"artifacts":            forBinary,
	"bench":                forBinary | takesValue,
	"benchmem":             forBinary,
	"benchtime":            forBinary | takesValue,
	"blockprofile":         forBinary | takesValue,
	"blockprofilerate":     forBinary | takesValue,
	"c":                    0,
	"count":                forBinary | takesValue,
	"coverprofile":         forBinary | takesValue,
	"cpu":                  forBinary | takesValue, // The binary adds the one value that failed.
	"cpuprofile":           forBinary | takesValue,
	"exec":                 takesValue | affectsRun,
	"failfast":             forBinary,
	"fullpath":             forBinary,
	"fuzz":                 forBinary | takesValue,
	"fuzzminimizetime":     forBinary | takesValue,
	"fuzztime":             forBinary | takesValue,
	"json":                 0,
	"list":                 forBinary | takesValue,
	"memprofile":           forBinary | takesValue,
	"memprofilerate":       forBinary | takesValue,
	"mutexprofile":         forBinary | takesValue,
	"mutexprofilefraction": forBinary | takesValue,
	"o":                    takesValue,
	"outputdir":            forBinary | takesValue,
	"parallel":             forBinary | takesValue | affectsRun,
	"run":                  forBinary | takesValue,
	"short":                forBinary | affectsRun,
	"shuffle":              forBinary | takesValue,
	"skip":                 forBinary | takesValue | affectsRun,
	"timeout":              forBinary | takesValue,
	"trace":                forBinary | takesValue,
	"v":                    forBinary,
	"vet":                  takesValue | affectsRun,
}

// A flagUse is one occurrence of a flag.
type flagUse struct {
	name     string // without dashes and, for a known flag, without "test."
	value    string
	hasValue bool
}

// parseFlag parses one word. It reports false if the word does not have the form of a flag.
func parseFlag(word string) (flagUse, bool) {
	text, hasDash := strings.CutPrefix(word, "-")
	text = strings.TrimPrefix(text, "-")
	name, value, hasValue := strings.Cut(text, "=")
	if !hasDash || name == "" || name[0] == '-' {
		return flagUse{}, false
	}
	if short := strings.TrimPrefix(name, "test."); knownFlags[short]&forBinary != 0 {
		name = short
	}
	return flagUse{name: name, value: value, hasValue: hasValue}, true
}

func (f flagUse) has(trait flagTraits) bool { return knownFlags[f.name]&trait != 0 }

// String returns the flag as one word.
func (f flagUse) String() string {
	if f.hasValue {
		return "-" + f.name + "=" + f.value
	}
	return "-" + f.name
}

// parseGOFLAGS returns the flags in the value of GOFLAGS. Spaces separate them, and quotes around a
// whole flag let it hold spaces. Mistakes are left for the go command to report.
func parseGOFLAGS(text string) []flagUse {
	const spaces = " \t\r\n"
	var flags []flagUse
	for {
		text = strings.TrimLeft(text, spaces)
		if text == "" {
			return flags
		}
		var word string
		if quote := text[:1]; quote == `"` || quote == "'" {
			word, text, _ = strings.Cut(text[1:], quote)
		} else if end := strings.IndexAny(text, spaces); end >= 0 {
			word = text[:end]
			text = text[end:]
		} else {
			word = text
			text = ""
		}
		if use, ok := parseFlag(word); ok {
			flags = append(flags, use)
		}
	}
}
