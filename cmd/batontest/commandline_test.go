package main

import (
	"flag"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// mustParse parses a command line whose words have no spaces.
func mustParse(t *testing.T, args string) *commandLine {
	t.Helper()
	line, err := parseCommandLine(strings.Fields(args))
	require.NoError(t, err)
	return line
}

func joinFlags(flags []flagUse) string {
	var words []string
	for _, use := range flags {
		words = append(words, use.String())
	}
	return strings.Join(words, " ")
}

func TestCommandLineIsDividedAsByGoTest(t *testing.T) {
	cases := []struct{ name, args, flags, packages, binaryArgs string }{
		{name: "empty"},
		{"flags on both sides", "-v ./a ./b -race", "-v -race", "./a ./b", ""},
		{"separate values", "-run X -tags a,b . -count 2", "-run=X -tags=a,b -count=2", ".", ""},
		{"a value like a flag", "-gcflags -N -run -all .", "-gcflags=-N -run=-all", ".", ""},
		{"other spellings", "--test.run X --short=false -test.v .", "-run=X -short=false -v", ".", ""},
		{"a build flag has no test form", ". -test.race", "", ".", "-test.race"},
		{"unknown flag with a value", ". -db x -v", "-v", ".", "-db x"},
		{"unknown flag before a package", "-update ./a", "", "", "-update ./a"},
		{"a word after the packages", "./a -v ./b -race", "-v", "./a", "-args ./b -race"},
		{"a word after a complete flag", ". -db=x y -v", "", ".", "-db=x -args y -v"},
		{"args", ". -args -all -h x", "", ".", "-args -all -h x"},
		{"terminator", ". -- -runs 0", "", ".", "-- -runs 0"},
		{"our flag between packages", "./a -runs 3 ./b", "", "./a ./b", ""},
		{"files", "a.go a_test.go", "", "a.go a_test.go", ""},
		{"words that are not flags", "- ---x -=y", "", "- ---x -=y", ""},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			line := mustParse(t, c.args)
			assert.Equal(t, c.flags, joinFlags(line.flags))
			assert.Equal(t, c.packages, strings.Join(line.packages, " "))
			assert.Equal(t, c.binaryArgs, strings.Join(line.binaryArgs, " "))
		})
	}
}

func TestCommandLineTakesOurFlagsInEverySpelling(t *testing.T) {
	cases := []struct {
		args       string
		all, leaks bool
		runs       int
	}{
		{"-all -leaks -runs 5", true, true, 5},
		{". --all=1 --leaks=T --runs=0x10", true, true, 16},
		{"-all -all=false -runs=1 --runs 2", false, false, 2},
		{". -db x -leaks", false, true, 0},
		{". -args -all -runs 5", false, false, 0},
	}
	for _, c := range cases {
		t.Run(c.args, func(t *testing.T) {
			line := mustParse(t, c.args)
			assert.Equal(t, c.all, line.all)
			assert.Equal(t, c.leaks, line.leaks)
			assert.Equal(t, c.runs, line.runs)
			assert.Empty(t, line.flags)
		})
	}
}

func TestCommandLineErrorsNameTheCause(t *testing.T) {
	cases := []struct{ args, want string }{
		{"-runs 0", `-runs must be a whole number, 1 or more, not "0"`},
		{"-runs=-3", `not "-3"`},
		{"-runs ./...", `not "./..."`},
		{"-runs 99999999999999999999", "-runs must be"},
		{". -runs", "-runs needs a value"},
		{"-test.run", "-test.run needs a value"},
		{"-all=maybe", `-all must be true or false, not "maybe"`},
		{"-race=", "-race must be true or false"},
		{". --help", flag.ErrHelp.Error()},
	}
	for _, c := range cases {
		t.Run(c.args, func(t *testing.T) {
			_, err := parseCommandLine(strings.Fields(c.args))
			assert.ErrorContains(t, err, c.want)
		})
	}
}

func TestCommandLineOverridesGOFLAGS(t *testing.T) {
	line := mustParse(t, "-json=false -gcflags=-l")
	line.defaults = parseGOFLAGS(" -json\t'-gcflags=all=-N -l' --test.count=2 \"-tags=a b\" -race")
	assert.False(t, line.isOn("json"))
	assert.True(t, line.isOn("race"))
	assert.Equal(t, "2", line.value("count"))
	assert.Equal(t, "a b", line.value("tags"))
	assert.Equal(t, "-gcflags=all=-N -l -gcflags=-l", joinFlags(line.uses("gcflags")))
}

func TestReplayCommandRepeatsOnlyWhatARunDependsOn(t *testing.T) {
	line := mustParse(t, "-C dir -v -leaks -runs 9 -race -run X -tags a ./... -test.short -all -count 2 -json -coverprofile c -db x")
	line.defaults = parseGOFLAGS("-trimpath")
	words := replayCommand([]string{"go", "tool", "batontest"}, line)
	assert.Equal(t, "go tool batontest -all -leaks -C=dir -race -tags=a -short -cover", strings.Join(words, " "))

	again := mustParse(t, strings.Join(words[3:], " "))
	assert.Equal(t, words, replayCommand(words[:3], again))
}
