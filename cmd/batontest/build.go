package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/baton/baton/internal/gohooks"
)

// A build holds what batontest must find out before it can start go test.
type build struct {
	line      *commandLine
	goCommand goCommand
	env       goEnv

	hooks    map[string][]byte // from gohooks.Overlay
	packages []listedPackage   // those that get an added file
	gcflags  []string
}

// planBuild examines the toolchain, the module and the packages, and writes nothing. It adds the
// flags from GOFLAGS to line.
func planBuild(line *commandLine) (*build, error) {
	g := goCommand{path: "go", dir: line.value("C")}
	env, err := g.readEnv()
	if err != nil {
		return nil, err
	}
	line.defaults = parseGOFLAGS(env.GOFLAGS)
	if err := checkModule(g, env, line); err != nil {
		return nil, err
	}

	b := &build{line: line, goCommand: g, env: env}
	b.hooks, err = gohooks.Overlay(env.GOROOT, env.GOVERSION)
	if err != nil {
		return nil, err
	}
	if err := checkCoverage(line.value("coverpkg"), b.hooks); err != nil {
		return nil, err
	}
	library, err := listLibrary(g, line)
	if err != nil {
		return nil, err
	}
	listed, err := listPackages(g, line)
	if err != nil {
		return nil, err
	}
	b.packages, err = testedPackages(listed, env)
	if err != nil {
		return nil, err
	}
	b.gcflags = mergeGCFlags(line.uses("gcflags"), importPathsOf(slices.Concat(library, listed)))
	return b, nil
}

// prepare writes the overlay, and returns the go test process that uses it. tempDir must last
// until that process has ended.
func (b *build) prepare(tempDir string) (*exec.Cmd, error) {
	files := newCache(tempDir)
	g := b.goCommand
	goroot := b.env.GOROOT
	if isInside(b.env.GOMODCACHE, goroot) {
		var err error
		goroot, err = relocateGOROOT(files, goroot, os.Symlink)
		if err != nil {
			return nil, err
		}
		g = g.withGOROOT(goroot)
	}

	merged, err := readUserOverlay(b.line)
	if err != nil {
		return nil, err
	}
	if err := merged.addHooks(files, goroot, b.hooks); err != nil {
		return nil, err
	}
	packageArgs, err := merged.addImports(files, b.packages, b.line.packages)
	if err != nil {
		return nil, err
	}
	// The list of files differs with each set of packages, and Go's build cache does not depend on
	// its path, so it is not kept.
	overlayFile := filepath.Join(tempDir, "overlay.json")
	if err := merged.write(overlayFile); err != nil {
		return nil, err
	}
	return g.command("test", slices.Concat(b.testFlags(overlayFile), packageArgs, b.line.binaryArgs)...), nil
}

// testFlags returns the flags for go test, other than -C.
func (b *build) testFlags(overlayFile string) []string {
	flags := append([]string{"-overlay=" + overlayFile}, b.gcflags...)
	if len(b.line.uses("count")) == 0 {
		// Any -count turns off the cache of results. A cached result would write no records.
		flags = append(flags, "-count=1")
	}
	if len(b.line.uses("timeout")) == 0 {
		// The searches count toward the limit, and a few hundred can take go test's ten minutes.
		flags = append(flags, "-timeout=1h")
	}
	for _, use := range b.line.flags {
		if use.name != "C" && use.name != "overlay" && use.name != "gcflags" {
			flags = append(flags, use.String())
		}
	}
	return flags
}
