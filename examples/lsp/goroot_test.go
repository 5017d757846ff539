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
func serveGoSource(tb testing.TB) *remote {
	root := fileURI(filepath.Join(goEnv(tb, "GOROOT"), "src"))
	r := startRemote(tb, runtime.GOMAXPROCS(0), time.Minute)
	r.send(`"id": 0, "method": "initialize", "params": ` + toJSON(initializeParams{RootURI: root}))
	require.Equal(tb, "0 ok", brief(r.read()))
	return r
}

func searchMessage(query string) string {
	return `"id": 1, "method": "workspace/symbol", "params": ` + toJSON(symbolParams{&query})
}

func (r *remote) search(query string) (found []symbol) {
	r.send(searchMessage(query))
	reply := r.read()
	require.Equal(r, "1 ok", brief(reply))
	require.NoError(r, json.Unmarshal(*reply.Result.(*json.RawMessage), &found))
	return found
}

func TestSearchOfGoSource(t *testing.T) {
	var names []string
	for _, s := range serveGoSource(t).search("listenandservetls") {
		name, _ := diskName(s.Location.URI)
		text, err := os.ReadFile("/" + name)
		require.NoError(t, err)
		line := strings.Split(string(text), "\n")[s.Location.Range.Start.Line]
		require.Equal(t, s.Name, line[s.Location.Range.Start.Character:s.Location.Range.End.Character])
		names = append(names, s.ContainerName+"."+s.Name)
	}
	require.Subset(t, names, []string{"http.ListenAndServeTLS", "http.Server.ListenAndServeTLS"})
}

func BenchmarkSearch(b *testing.B) {
	for _, query := range []string{"ListenAndServe", "Reader", ""} {
		b.Run("query="+query, func(b *testing.B) {
			r := serveGoSource(b)
			for b.Loop() {
				b.ReportMetric(float64(len(r.search(query))), "symbols")
			}
		})
	}
}

// BenchmarkCancel times a cancellation until its reply, at moments spread over
// the first second of a search that parses every file.
func BenchmarkCancel(b *testing.B) {
	r := serveGoSource(b)
	var took []time.Duration
	for b.Loop() {
		r.send(searchMessage(""))
		time.Sleep(time.Duration(len(took)%40) * 25 * time.Millisecond)
		start := time.Now()
		r.send(`"method": "$/cancelRequest", "params": {"id": 1}`)
		require.Equal(b, "1 -32800", brief(r.read()))
		took = append(took, time.Since(start))
	}
	slices.Sort(took)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(took[len(took)/2].Seconds()*1000, "median-ms")
	b.ReportMetric(took[len(took)-1].Seconds()*1000, "worst-ms")
}
