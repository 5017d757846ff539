package harness

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestPatternForRunsOnlyTheSubject(t *testing.T) {
	whole := key{Test: "TestA"}
	cases := []struct {
		name       string
		key        key
		user, want string
	}{
		{"no flag", whole, "", "^TestA$"},
		{"part of the name", whole, "A", "^TestA$"},
		{"a subtest", whole, "A/x/y", "^TestA$/x/y"},
		{"subtests of any test", whole, "/x", "^TestA$/x"},
		{"alternatives", whole, "A/x|B/y|Test/z", "^TestA$/x|^TestA$/z"},
		{"an alternative for the whole test", whole, "A/x|A", "^TestA$"},
		{"separators in parentheses", whole, "(A|B)/(x|y)", "^TestA$/(x|y)"},
		{"separators in a class", whole, "[A/|(]/x", "^TestA$/x"},
		{"an escaped separator", whole, `A/x\|y`, `^TestA$/x\|y`},
		{"a bubble", key{Test: "TestA/a.b", Bubble: 1}, "A/a/c", `^TestA$/^a\.b$`},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) { assert.Equal(t, c.want, patternFor(c.key, c.user)) })
	}
}
