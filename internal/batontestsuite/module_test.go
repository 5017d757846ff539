package batontestsuite

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

var (
	withRace   = flag.Bool("with-race", false, "pass -race to every command")
	withVendor = flag.Bool("with-vendor", false, "give the user's module a vendor directory")
)

// These are set by TestMain.
var (
	moduleDir string
	marks     map[string]string // the "file.go:line" of each marked line, by its "@name"
)

func TestMain(m *testing.M) {
	flag.Parse()
	if runtime.GOOS == "windows" {
		log.Print("skipped: these tests give the printed commands to sh")
		return
	}
	dir, err := os.MkdirTemp("", "batontestsuite-")
	if err != nil {
		log.Fatal(err)
	}
	moduleDir = dir
	err = prepareModule()
	if err == nil {
		m.Run()
	}
	if err := errors.Join(err, os.RemoveAll(dir)); err != nil {
		log.Fatal(err)
	}
}

func prepareModule() error {
	checkout, err := filepath.Abs("../..")
	if err != nil {
		return err
	}
	if err := os.CopyFS(moduleDir, os.DirFS("testdata/user")); err != nil {
		return err
	}
	if err := readMarks(); err != nil {
		return err
	}

	steps := [][]string{{"mod", "edit", "-replace=github.com/baton/baton=" + checkout}}
	if *withVendor {
		steps = append(steps, []string{"mod", "vendor"})
	}
	// Otherwise each parallel test would compile the standard library for itself.
	steps = append(steps, strings.Fields("tool batontest "+buildFlags()+" -run=^$ ./testmain"))
	for _, args := range steps {
		cmd := exec.Command("go", args...)
		cmd.Dir = moduleDir
		cmd.Env = environment()
		if output, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("%v: %w\n%s", cmd, err, output)
		}
	}
	return nil
}

// buildFlags returns the flags that every command has.
func buildFlags() string {
	if *withRace {
		return "-race"
	}
	return ""
}

// environment returns this process's environment, without what would change the results.
func environment() []string {
	var kept []string
	for _, variable := range os.Environ() {
		if !strings.HasPrefix(variable, "BATON_") {
			kept = append(kept, variable)
		}
	}
	return append(kept, "GOWORK=off")
}

var markName = regexp.MustCompile(`@[a-z]\w+`)

func readMarks() error {
	marks = map[string]string{}
	files, err := filepath.Glob(filepath.Join(moduleDir, "*", "*.go"))
	if err != nil {
		return err
	}
	for _, file := range files {
		source, err := os.ReadFile(file)
		if err != nil {
			return err
		}
		for i, line := range strings.Split(string(source), "\n") {
			name := markName.FindString(line)
			if marks[name] != "" {
				return fmt.Errorf("%s marks two lines", name)
			}
			if name != "" {
				marks[name] = fmt.Sprint(filepath.Base(file), ":", i+1)
			}
		}
	}
	return nil
}

// pattern returns a regular expression for an expected text, in which "@name" is the position of a
// marked line and "…" is any part of one line.
func pattern(t *testing.T, text string) string {
	t.Helper()
	expanded := markName.ReplaceAllStringFunc(regexp.QuoteMeta(text), func(name string) string {
		require.Contains(t, marks, name)
		return `\S*` + regexp.QuoteMeta(marks[name]) + `\b`
	})
	return strings.ReplaceAll(expanded, "…", ".*")
}

// forgetFailuresAfter removes the package's saved failures when the test ends.
func forgetFailuresAfter(t *testing.T, pkg string) {
	t.Cleanup(func() { require.NoError(t, os.RemoveAll(filepath.Join(moduleDir, pkg, "testdata"))) })
}

// skipIfShort is for a test that is slow, and that depends little on how the binaries are built.
func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("it is left out with -short")
	}
}
