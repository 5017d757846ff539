package harness

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestFileListNoticesOnlyFixtures(t *testing.T) {
	cases := []struct {
		name, path string
		want       bool
	}{
		{"a file that was there", "old/file", false},
		{"a saved failure", "testdata/baton/TestA", false},
		{"artifacts", "_artifacts/TestA", false},
		{"a new name", "new", true},
		{"a new name in testdata", "testdata/new", true},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			require.NoError(t, os.Mkdir("old", 0o777))
			files := listFiles()
			require.NoError(t, os.MkdirAll(c.path, 0o777))
			t.Chdir("old")
			assert.Equal(t, c.want, files.hasGrown())
		})
	}
}
