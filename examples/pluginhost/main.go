// Command pluginhost is a small terminal editor whose plugins are Lua files. It shows
// how a program with a main loop of its own embeds Baton: start at model.go.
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
var shipped embed.FS

func main() {
	dir := flag.String("plugins", "", "load the Lua files in this `folder`, in place of the built-in plugins")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: pluginhost [-plugins folder] file...")
		flag.PrintDefaults()
	}
	if flag.Parse(); flag.NArg() == 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(*dir, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "pluginhost:", printable(err.Error()))
		os.Exit(1)
	}
}

func run(dir string, paths []string) error {
	plugins, err := fs.Sub(shipped, "plugins")
	if dir != "" {
		plugins = os.DirFS(dir)
		_, err = os.ReadDir(dir)
	}
	if err != nil {
		return err
	}
	// Reading comes before the screen does, so no key is typed into nothing.
	var files []file
	for _, path := range paths {
		f, err := readFile(path)
		if err != nil {
			return err
		}
		files = append(files, f)
	}

	e := newEditor(plugins)
	for _, f := range files {
		e.open(f)
	}
	e.current = 0
	e.loadAll()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGHUP, syscall.SIGTERM)
	defer stop()
	// A key waits for the next frame, so the default of 60 a second alone would take 16 ms.
	_, err = tea.NewProgram(&model{editor: e}, tea.WithContext(ctx), tea.WithFPS(120), tea.WithoutSignalHandler()).Run()
	if ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	return errors.Join(err, e.close())
}
