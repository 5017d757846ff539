package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func goEnv(tb testing.TB, name string) string {
	value, err := exec.Command("go", "env", name).Output()
	require.NoError(tb, err)
	return strings.TrimSpace(string(value))
}

// serveGoSource starts a server whose workspace is Go's own source.
func serveGoSource(tb testing.TB) *pipeClient {
	root := fileURI(filepath.Join(goEnv(tb, "GOROOT"), "src"))
	c := startPipeServer(tb, runtime.GOMAXPROCS(0), time.Minute)
	c.send(`"id": 0, "method": "initialize", "params": ` + toJSON(initializeParams{RootURI: root}))
	require.Equal(tb, "0 ok", summarize(c.read()))
	return c
}

func searchMessage(query string) string {
	return `"id": 1, "method": "workspace/symbol", "params": ` + toJSON(symbolParams{Query: &query})
}

func (c *pipeClient) search(query string) []symbol {
	var found []symbol
	c.send(searchMessage(query))
	reply := c.read()
	require.Equal(c, "1 ok", summarize(reply))
	require.NoError(c, json.Unmarshal(*reply.Result.(*json.RawMessage), &found))
	return found
}

func TestSearchOfGoSource(t *testing.T) {
	var names []string
	for _, s := range serveGoSource(t).search("listenandservetls") {
		name, _ := diskName(s.Location.URI)
		text, err := os.ReadFile("/" + name)
		require.NoError(t, err)
		start, end := s.Location.Range.Start, s.Location.Range.End
		line := strings.Split(string(text), "\n")[start.Line]
		require.Equal(t, s.Name, line[start.Character:end.Character])
		names = append(names, s.ContainerName+"."+s.Name)
	}
	require.Subset(t, names, []string{"http.ListenAndServeTLS", "http.Server.ListenAndServeTLS"})
}

func BenchmarkSearch(b *testing.B) {
	for _, query := range []string{"ListenAndServe", "Reader", ""} {
		b.Run("query="+query, func(b *testing.B) {
			c := serveGoSource(b)
			for b.Loop() {
				symbols := c.search(query)
				b.ReportMetric(float64(len(symbols)), "symbols")
			}
		})
	}
}

// BenchmarkCancel measures the time from a cancellation to its reply. The cancellations are spread
// over the first second of a search that parses every file.
func BenchmarkCancel(b *testing.B) {
	c := serveGoSource(b)
	var took []time.Duration
	for b.Loop() {
		c.send(searchMessage(""))
		time.Sleep(time.Duration(len(took)%40) * 25 * time.Millisecond)
		start := time.Now()
		c.send(`"method": "$/cancelRequest", "params": {"id": 1}`)
		require.Equal(b, "1 -32800", summarize(c.read()))
		took = append(took, time.Since(start))
	}
	slices.Sort(took)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(took[len(took)/2].Seconds()*1000, "median-ms")
	b.ReportMetric(took[len(took)-1].Seconds()*1000, "worst-ms")
}
