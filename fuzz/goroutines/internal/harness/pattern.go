package harness

import (
	"flag"
	"regexp"
	"strings"

	"github.com/baton/baton/fuzz/internal/report"
)

// userPattern returns the -run flag of this process.
func userPattern() string { return flag.Lookup("test.run").Value.String() }

// patternFor returns the -run flag that runs only the subject. For a whole test, it keeps what the
// user's own flag says about subtests.
func patternFor(k key, user string) string {
	exact := report.ExactPattern(k.Test)
	if k.isBubble() {
		return exact
	}
	var alternatives []string
	for _, alternative := range splitPattern(user, '|') {
		levels := splitPattern(alternative, '/')
		if matches, _ := regexp.MatchString(levels[0], k.Test); !matches {
			continue
		}
		if len(levels) == 1 {
			return exact
		}
		alternatives = append(alternatives, exact+"/"+strings.Join(levels[1:], "/"))
	}
	if alternatives == nil {
		return exact
	}
	return strings.Join(alternatives, "|")
}

// splitPattern cuts a -run flag at each separator that is not escaped, or in brackets or parentheses.
func splitPattern(pattern string, separator byte) []string {
	var parts []string
	start, depth := 0, 0
	inClass := false
	for i := 0; i < len(pattern); i++ {
		switch c := pattern[i]; {
		case c == '\\':
			i++
		case inClass || c == '[':
			inClass = c != ']'
		case c == '(':
			depth++
		case c == ')':
			depth--
		case c == separator && depth == 0:
			parts = append(parts, pattern[start:i])
			start = i + 1
		}
	}
	return append(parts, pattern[start:])
}
