package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"slices"
)

const (
	batonModule    = "github.com/baton/baton"
	commandPackage = batonModule + "/cmd/batontest"
	libraryPackage = batonModule + "/fuzz/goroutines" // It is linked into each test binary.

	// getCommand is on a line of its own in messages, so that it is easy to copy.
	getCommand = "\n\tgo get -tool " + commandPackage
)

// A listedModule is what go list -m prints.
type listedModule struct {
	Version string // "" for a directory
	Replace *listedModule
	Error   *listError
}

// checkModule makes sure that the user's module requires Baton, at this command's version.
func checkModule(g goCommand, env goEnv, line *commandLine) error {
	if env.GOMOD == "" {
		return errors.New("modules are turned off, and batontest needs them; unset GO111MODULE")
	}
	inWorkspace := env.GOWORK != "" && env.GOWORK != "off"
	if env.GOMOD == os.DevNull && !inWorkspace {
		return errors.New("there is no go.mod file in this directory or above it; " +
			"run batontest inside a module, or make one here:\n\tgo mod init NAME" + getCommand)
	}

	// The module is looked up before the library, because with -mod=mod a search for a missing
	// package would add a requirement to go.mod.
	modules, err := goList[listedModule](g, append(line.flagsWith(affectsLoading), "-m", "-json"), batonModule)
	if err != nil {
		return err
	}
	if len(modules) == 0 || modules[0].Error != nil && modules[0].Version == "" {
		return errors.New("this module does not require Baton, which batontest links into its tests; add it with:" +
			getCommand + "\nand then run go mod vendor if the module has a vendor directory")
	}
	if build, ok := debug.ReadBuildInfo(); ok {
		return checkVersion(builtVersion(build), modules[0])
	}
	return nil
}

// builtVersion returns the version of Baton that a binary was built from. It returns "" for a build
// from a directory, whose files may have changed since.
func builtVersion(build *debug.BuildInfo) string {
	module := cmp.Or(build.Main.Replace, &build.Main)
	fromCheckout := slices.ContainsFunc(build.Settings, func(s debug.BuildSetting) bool { return s.Key == "vcs" })
	if fromCheckout || module.Version == "(devel)" {
		return ""
	}
	return module.Version
}

// checkVersion refuses a library whose version is known to differ from the command's. The hooks
// come from the command, and they fit only the library of the same version.
func checkVersion(built string, required listedModule) error {
	version := cmp.Or(required.Replace, &required).Version
	if built == "" || built == version {
		return nil
	}
	return fmt.Errorf("this command was built from Baton %s, but the module uses %s, and they must match; "+
		"run the module's own batontest, from inside the module:%s\n\tgo tool batontest",
		built, cmp.Or(version, "a copy in a directory"), getCommand)
}

// listLibrary returns the library and all that it imports. Some may be missing from go.sum or
// vendor if the module requires Baton only for other packages, and that is an error.
func listLibrary(g goCommand, line *commandLine) ([]listedPackage, error) {
	flags := append(line.flagsWith(affectsLoading), "-deps", "-json=ImportPath,Name,Standard,Error")
	packages, err := goList[listedPackage](g, flags, libraryPackage)
	if err != nil {
		return nil, err
	}
	for _, pkg := range packages {
		if pkg.Error != nil {
			return nil, fmt.Errorf("cannot load %s, which batontest links into the tests: %s\n"+
				"To add all that batontest needs to this module, run:%s\n"+
				"and then go mod vendor if the module has a vendor directory",
				libraryPackage, pkg.Error.Err, getCommand)
		}
	}
	return packages, nil
}
