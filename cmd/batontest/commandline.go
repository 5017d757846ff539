package main

import (
	"flag"
	"fmt"
	"slices"
	"strconv"
)

// A commandLine is batontest's arguments, divided as go test would divide them.
type commandLine struct {
	all   bool
	leaks bool
	runs  int

	flags    []flagUse // go test's flags, in order
	packages []string  // patterns, or the names of .go files

	// binaryArgs are the words for the test binary. The first is always one that ends go test's
	// list of packages.
	binaryArgs []string

	// defaults are the flags from GOFLAGS, which the command line overrides.
	defaults []flagUse
}

// parseCommandLine returns flag.ErrHelp if args ask for the usage.
func parseCommandLine(args []string) (*commandLine, error) {
	line := new(commandLine)
	packagesEnded := false
	valueMayFollow := false // The last word was an unknown flag with no "=".
	for len(args) > 0 {
		word := args[0]
		if word == "--" || word == "-args" || word == "--args" {
			line.binaryArgs = append(line.binaryArgs, args...)
			break
		}
		args = args[1:]

		use, isFlag := parseFlag(word)
		_, isKnown := knownFlags[use.name]
		switch {
		case !isFlag && !packagesEnded:
			line.packages = append(line.packages, word)
		case !isFlag && valueMayFollow:
			line.binaryArgs = append(line.binaryArgs, word)
			valueMayFollow = false
		case !isFlag:
			// After a word that is neither a package nor a value, go test looks for no more flags.
			line.binaryArgs = slices.Concat(line.binaryArgs, []string{"-args", word}, args)
			return line, nil
		case use.name == "h" || use.name == "help" || use.name == "?":
			return nil, flag.ErrHelp
		case !isKnown:
			line.binaryArgs = append(line.binaryArgs, word)
			packagesEnded = true
			valueMayFollow = !use.hasValue
		default:
			if use.has(takesValue) && !use.hasValue {
				if len(args) == 0 {
					return nil, fmt.Errorf("%s needs a value", word)
				}
				use.value = args[0]
				use.hasValue = true
				args = args[1:]
			}
			if err := line.addFlag(use); err != nil {
				return nil, err
			}
			// Our flags may be anywhere, even between two packages.
			if !use.has(ours) && len(line.packages) > 0 {
				packagesEnded = true
			}
			valueMayFollow = false
		}
	}
	return line, nil
}

// addFlag records a known flag.
func (l *commandLine) addFlag(use flagUse) error {
	var err error
	switch use.name {
	case "all":
		l.all, err = parseBool(use)
	case "leaks":
		l.leaks, err = parseBool(use)
	case "runs":
		l.runs, err = parseRuns(use.value)
	default:
		l.flags = append(l.flags, use)
		if use.has(affectsLoading) && !use.has(takesValue) {
			// Otherwise go list would be the one to refuse the value, and would print its own usage.
			_, err = parseBool(use)
		}
	}
	return err
}

func parseBool(use flagUse) (bool, error) {
	if !use.hasValue {
		return true, nil
	}
	on, err := strconv.ParseBool(use.value)
	if err != nil {
		return false, fmt.Errorf("-%s must be true or false, not %q", use.name, use.value)
	}
	return on, nil
}

func parseRuns(value string) (int, error) {
	runs, err := strconv.ParseInt(value, 0, strconv.IntSize)
	if err != nil || runs < 1 {
		return 0, fmt.Errorf("-runs must be a whole number, 1 or more, not %q (leave it out for the default budget)", value)
	}
	return int(runs), nil
}

// uses returns each use of one of go test's flags, beginning with those in GOFLAGS.
func (l *commandLine) uses(name string) []flagUse {
	all := slices.Concat(l.defaults, l.flags)
	return slices.DeleteFunc(all, func(use flagUse) bool { return use.name != name })
}

// value returns the last value of one of go test's flags, or "" if it was not given.
func (l *commandLine) value(name string) string {
	uses := l.uses(name)
	if len(uses) == 0 {
		return ""
	}
	return uses[len(uses)-1].value
}

// isOn reports whether one of go test's boolean flags is true.
func (l *commandLine) isOn(name string) bool {
	uses := l.uses(name)
	if len(uses) == 0 {
		return false
	}
	on, _ := parseBool(uses[len(uses)-1]) // An invalid value is for go test to report.
	return on
}

// flagsWith returns the flags on the command line that have a trait, each as one word.
func (l *commandLine) flagsWith(trait flagTraits) []string {
	var words []string
	for _, use := range l.flags {
		if use.has(trait) {
			words = append(words, use.String())
		}
	}
	return words
}

// runsTests reports whether go test is to run tests, and not just to build or list them.
func (l *commandLine) runsTests() bool {
	return !l.isOn("c") && !l.isOn("n") && l.value("list") == ""
}
