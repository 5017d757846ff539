package gohooks

import (
	"go/build"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// installedOverlay returns the overlay for the release of Go that runs this test.
func installedOverlay(t *testing.T) map[string][]byte {
	if _, err := os.Stat(filepath.Join(build.Default.GOROOT, "src", "runtime")); err != nil {
		t.Skip("the source of Go is not at hand:", err)
	}
	files, err := Overlay(build.Default.GOROOT, runtime.Version())
	require.NoError(t, err)
	return files
}

// declarationLines returns the line on which each function of a file begins, in order.
func declarationLines(source string) []int {
	var lines []int
	for i, line := range strings.Split(source, "\n") {
		if strings.HasPrefix(line, "func ") {
			lines = append(lines, i)
		}
	}
	return lines
}

func TestOverlayIsValidGoAndMovesNoLine(t *testing.T) {
	for path, source := range installedOverlay(t) {
		_, err := parser.ParseFile(token.NewFileSet(), path, source, 0)
		require.NoError(t, err)

		original, err := os.ReadFile(filepath.Join(build.Default.GOROOT, "src", path))
		if strings.HasPrefix(filepath.Base(path), "baton") {
			require.ErrorIs(t, err, os.ErrNotExist, "an added file must hide none of Go's")
			continue
		}
		require.NoError(t, err)
		assert.NotEqual(t, string(original), string(source), path)
		want := declarationLines(string(original))
		assert.Equal(t, want, declarationLines(string(source))[:len(want)], path)
	}
}

func TestOverlayRefusesAReleaseThatHasNotBeenTested(t *testing.T) {
	for _, version := range []string{"go1.25.4", "go1.99.0", "devel go1.99-abcdef"} {
		t.Run(version, func(t *testing.T) {
			_, err := Overlay(build.Default.GOROOT, version)
			require.ErrorContains(t, err, "do not fit "+version)
			require.ErrorContains(t, err, "GOTOOLCHAIN=")
		})
	}
}

func TestEditsSayWhatIsMissing(t *testing.T) {
	const source = "package p\n\nfunc f() {\n\t// g() is called twice.\n\tg()\n\tg()\n\th()\n}\n\nfunc k() {\n\th()\n}\n"
	tests := []struct {
		name string
		edit edit
		want string
	}{
		{"no declaration", atStart("func missing(", "x();"), `there is no "func missing("`},
		{"no statement", before("func k(", "g()", "x();"), `in "func k(": "\tg()" occurs 0 times`},
		{"two statements", before("func f(", "g()", "x();"), "occurs 2 times"},
		{"an atomic function of another form", wrapAtomicFunctions, "not all declared in the expected form"},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			_, err := test.edit(source)
			require.ErrorContains(t, err, test.want)
		})
	}
}

func TestClassifyTellsWhoseOperationItIs(t *testing.T) {
	tests := []struct {
		function string
		want     Origin
	}{
		{"example.com/pool.(*Pool).Get", OriginUser},
		{"myapp.run", OriginUser},
		{"network.Dial", OriginUser},
		{"myapp.Map[net/http.Header]", OriginUser},
		{"net/http.(*conn).serve", OriginStandard},
		{"io.(*pipe).read", OriginStandard},
		{"fmt.newPrinter", OriginHidden},
		{"sync.(*Cond).Wait", OriginHidden},
		{"sync/atomic.(*Value).Load", OriginHidden},
		{"sync/atomic.(*Int32).Add", OriginWrapper},
		{"sync.(*WaitGroup).Done", OriginWrapper},
		{"runtime.GC", OriginRuntime},
	}
	for _, test := range tests {
		t.Run(test.function, func(t *testing.T) {
			assert.Equal(t, test.want, classify(test.function, "/elsewhere/file.go"))
		})
	}
}
