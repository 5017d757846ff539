package goroutines_test

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"hash"
	"hash/fnv"
	"io"
	"math/big"
	mathrand "math/rand/v2"
	"net"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
)

// A pipeListener accepts the connections that its dial method makes with net.Pipe.
type pipeListener chan net.Conn

func (l pipeListener) Accept() (net.Conn, error) { return <-l, nil }
func (l pipeListener) Close() error              { return nil }
func (l pipeListener) Addr() net.Addr            { return &net.UnixAddr{Name: "pipe"} }

func (l pipeListener) dial(context.Context, string, string) (net.Conn, error) {
	client, server := net.Pipe()
	l <- server
	return client, nil
}

const serverName = "server.test"

// newTLSConfig returns a configuration for both ends, with a new certificate.
func newTLSConfig(s *fuzz.Sim) *tls.Config {
	public, private, err := ed25519.GenerateKey(rand.Reader)
	require.NoError(s, err)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1),
		DNSNames:     []string{serverName},
		NotAfter:     time.Now().Add(time.Hour),
	}
	encoded, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	require.NoError(s, err)
	certificate, err := x509.ParseCertificate(encoded)
	require.NoError(s, err)
	roots := x509.NewCertPool()
	roots.AddCert(certificate)
	return &tls.Config{
		Certificates: []tls.Certificate{{Certificate: [][]byte{encoded}, PrivateKey: private}},
		RootCAs:      roots,
	}
}

// An httpExchange is two requests at once to a server that echoes them, all in memory.
type httpExchange struct {
	scheme string
	major  int // the version of HTTP
}

var httpExchanges = []httpExchange{{"http", 1}, {"https", 1}, {"http", 2}, {"https", 2}}

func (x httpExchange) String() string { return fmt.Sprint(x.scheme, x.major) }

func (x httpExchange) main(s *fuzz.Sim) {
	protocols := new(http.Protocols)
	protocols.SetHTTP1(x.major == 1)
	protocols.SetHTTP2(x.major == 2)
	protocols.SetUnencryptedHTTP2(x.major == 2)
	listener := make(pipeListener)
	transport := &http.Transport{DialContext: listener.dial, Protocols: protocols}
	server := &http.Server{Handler: http.HandlerFunc(echo), Protocols: protocols, ReadHeaderTimeout: time.Minute}
	if x.scheme == "https" {
		server.TLSConfig = newTLSConfig(s)
		transport.TLSClientConfig = server.TLSConfig.Clone()
		go server.ServeTLS(listener, "", "") //nolint:errcheck // It does not return.
	} else {
		go server.Serve(listener) //nolint:errcheck // It does not return.
	}

	client := &http.Client{Transport: transport, Timeout: time.Minute}
	post := func(text string) {
		response, err := client.Post(x.scheme+"://"+serverName, "text/plain", strings.NewReader(text))
		require.NoError(s, err)
		body, err := io.ReadAll(response.Body)
		require.NoError(s, err)
		require.NoError(s, response.Body.Close())
		require.Equal(s, text, string(body))
		require.Equal(s, x.major, response.ProtoMajor)
	}
	together(func() { post("one") }, func() { post("two") })
}

func echo(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	_, _ = w.Write(body)
}

// A stepDigest is a random strategy that hashes all that it is shown. It needs a single worker.
type stepDigest struct {
	hash  hash.Hash64
	steps int
}

func (d *stepDigest) Start(int, int) func(*mathrand.Rand) fuzz.Picker {
	return func(random *mathrand.Rand) fuzz.Picker { return digestPicker{d, random} }
}

type digestPicker struct {
	digest *stepDigest
	random *mathrand.Rand
}

func (p digestPicker) Pick(candidates []fuzz.Candidate) int {
	p.digest.steps++
	_, _ = fmt.Fprintln(p.digest.hash, candidates)
	return p.random.IntN(len(candidates))
}

func (p digestPicker) Draw(draw fuzz.Draw) uint64 {
	p.digest.steps++
	_, _ = fmt.Fprintln(p.digest.hash, draw.N)
	return draw.Suggested
}

func (digestPicker) Done() {}

// firstExchangeVariable names the exchange with which TestHTTPChild begins.
const firstExchangeVariable = "BATON_TEST_FIRST_EXCHANGE"

// TestHTTPChild logs a digest of the steps that each exchange takes for one seed, on each engine.
func TestHTTPChild(t *testing.T) {
	skipUnlessChild(t)
	first := slices.IndexFunc(httpExchanges, func(x httpExchange) bool {
		return x.String() == os.Getenv(firstExchangeVariable)
	})
	require.GreaterOrEqual(t, first, 0)
	for _, exchange := range slices.Concat(httpExchanges[first:], httpExchanges[:first]) {
		runOnEachEngine(t, exchange.String(), func(e *looptest.Env) {
			digest := &stepDigest{hash: fnv.New64()}
			requirePass(e, checked(exchange.main), fuzz.Using(digest), fuzz.Seed(7), fuzz.Runs(1))
			require.Greater(e, digest.steps, 100)
			e.Logf("digest of %v: %d steps, %x", exchange, digest.steps, digest.hash.Sum64())
		})
	}
}

func TestHTTPTakesTheSameStepsInEveryProcess(t *testing.T) {
	skipWithoutHooks(t)
	processes := 20
	if testing.Short() || raceEnabled {
		processes = 4
	}
	digestLine := regexp.MustCompile(`digest of (\w+): (.*)`)
	want := map[string]string{}
	for n := range processes {
		env := []string{fmt.Sprint("GOMAXPROCS=", 1+n%2), "GOGC=100"}
		if n%4 >= 2 {
			env[1] = "GOGC=1"
		}
		// The processes begin with different exchanges, so each is sometimes the first to fill the
		// standard library's caches.
		first := n / 4 % len(httpExchanges)
		env = append(env, fmt.Sprint(firstExchangeVariable, "=", httpExchanges[first]))
		output, err := runChild(t, "TestHTTPChild", env...)
		require.NoError(t, err, output)
		require.NotContains(t, output, "FAIL")
		lines := digestLine.FindAllStringSubmatch(output, -1)
		require.Len(t, lines, len(httpExchanges)*len(looptest.Engines))
		for _, line := range lines {
			exchange, digest := line[1], line[2]
			if n == 0 && want[exchange] == "" {
				want[exchange] = digest
			}
			assert.Equal(t, want[exchange], digest, "%s in process %d, with %v", exchange, n, env)
		}
	}
}

func TestHTTPPassesASearch(t *testing.T) {
	for _, exchange := range httpExchanges {
		runOnEachEngine(t, exchange.String(), func(e *looptest.Env) { requirePass(e, checked(exchange.main), manyRuns(20)) })
	}
}
