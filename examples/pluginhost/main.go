// Pluginhost is a small terminal editor whose plugins are Lua files. It shows how a program that
// has its own main loop can embed Baton. Start reading at model.go.
package main

import (
	"context"
	"embed"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"syscall"

	tea "charm.land/bubbletea/v2"
)

//go:embed plugins/*.lua
var builtinPlugins embed.FS

// framesPerSecond is twice Bubble Tea's default. A key is not shown until the next frame, so at the
// default rate that wait alone could take 16 ms.
const framesPerSecond = 120

func main() {
	pluginDir := flag.String("plugins", "", "load the Lua files in this `directory` instead of the built-in plugins")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: pluginhost [-plugins directory] file...")
		flag.PrintDefaults()
	}
	flag.Parse()
	if flag.NArg() == 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(*pluginDir, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "pluginhost:", printable(err.Error()))
		os.Exit(1)
	}
}

// run edits the files until the user quits or a signal arrives.
func run(pluginDir string, paths []string) error {
	pluginFS, err := openPluginDir(pluginDir)
	if err != nil {
		return err
	}
	// Read the files before showing the screen, so that there is a buffer for the first key.
	var files []file
	for _, path := range paths {
		f, err := readFile(path)
		if err != nil {
			return err
		}
		files = append(files, f)
	}

	e := newEditor(pluginFS)
	for _, f := range files {
		e.open(f)
	}
	e.current = 0
	e.loadAllPlugins()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGHUP, syscall.SIGTERM)
	defer stop()
	program := tea.NewProgram(&model{editor: e},
		tea.WithContext(ctx), tea.WithFPS(framesPerSecond), tea.WithoutSignalHandler())
	_, err = program.Run()
	if ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	return errors.Join(err, e.close())
}

// openPluginDir returns the files in dir or, if dir is "", the built-in plugins.
func openPluginDir(dir string) (fs.FS, error) {
	if dir == "" {
		return fs.Sub(builtinPlugins, "plugins")
	}
	// os.DirFS does not check that the directory can be read.
	if _, err := os.ReadDir(dir); err != nil {
		return nil, err
	}
	return os.DirFS(dir), nil
}
