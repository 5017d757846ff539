package main

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Each script checks the async module with Lua's assert, and prints "done" if it gets to its end.
func TestTheAsyncModule(t *testing.T) {
	scripts, err := filepath.Glob("testdata/async/*.lua")
	require.NoError(t, err)
	require.NotEmpty(t, scripts)
	for _, script := range scripts {
		t.Run(filepath.Base(script), func(t *testing.T) {
			code, err := os.ReadFile(script)
			require.NoError(t, err)
			atDesk(t, func(d *desk) {
				p := d.install("test", string(code))
				d.pass(time.Hour)
				require.NoError(d, p.failure)
				require.Equal(d, "test: done", d.message)
				require.Equal(d, 2, d.loop.Stats().Tasks, "only the executor and the plugin's supervisor are left")
			})
		})
	}
}
