package check

import (
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "write the real reports into the README and the manual")

// shownReport matches a block that shows a command of this module, and then its output.
var shownReport = regexp.MustCompile("(?s)```text\n\\$ (go tool batontest -modfile=broken.mod [^\n]*)\n(.*?)```")

func TestManualShowsRealReports(t *testing.T) {
	m := copyModule(t)
	for _, page := range []string{"../../../README.md", "../../../docs/batontest.md"} {
		data, err := os.ReadFile(page)
		must(t, err)
		text := strings.ReplaceAll(string(data), "\r\n", "\n")
		match := shownReport.FindStringSubmatch(text)
		if match == nil {
			t.Fatalf("%s shows no report", page)
		}
		command, shown := match[1], match[2]

		output, status := m.run(nil, strings.Fields(command)...)
		if status != 1 {
			t.Fatalf("%s: the exit status is %d, not 1:\n%s", command, status, output)
		}
		actual := m.withoutLocalDetails(output)
		switch {
		case actual == shown:
		case *update:
			updated := strings.Replace(text, command+"\n"+shown, command+"\n"+actual, 1)
			must(t, os.WriteFile(page, []byte(updated), 0o644))
		default:
			t.Errorf("%s shows another report than this one; -update replaces it:\n%s", page, actual)
		}
	}
}

var (
	elapsedTime   = regexp.MustCompile(`(?m) \([\d.]+s\)$|\t[\d.]+s$`)
	trailingSpace = regexp.MustCompile(`(?m) +$`)
)

// withoutLocalDetails removes the times and the directories, which differ between machines.
func (m module) withoutLocalDetails(output string) string {
	moduleCache := strings.TrimSpace(m.mustRun("go", "env", "GOMODCACHE"))
	for _, dir := range []string{m.dir, moduleCache} {
		output = strings.ReplaceAll(output, filepath.ToSlash(dir)+"/", "")
	}
	output = elapsedTime.ReplaceAllString(output, "")
	return trailingSpace.ReplaceAllString(output, "")
}
