package main

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Each script checks the async module with Lua's assert, and prints "done" if it reaches its end.
func TestAsyncModule(t *testing.T) {
	scripts, err := filepath.Glob("testdata/async/*.lua")
	require.NoError(t, err)
	require.NotEmpty(t, scripts)
	for _, script := range scripts {
		t.Run(filepath.Base(script), func(t *testing.T) {
			code, err := os.ReadFile(script)
			require.NoError(t, err)
			withEditor(t, func(f *fixture) {
				p := f.install("test", string(code))
				f.advance(time.Hour)
				require.NoError(f, p.failure)
				require.Equal(f, "test: done", f.editor.message)
				require.Equal(f, 2, f.taskCount(), "only the executor and the plugin's supervisor are left")
			})
		})
	}
}
