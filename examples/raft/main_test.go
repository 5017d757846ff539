package main

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

// With this variable set, the test binary is the command.
const asCommand = "RAFT_TEST_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
	}
	goleak.VerifyTestMain(m)
}

func invoke(args ...string) (status int, stdout, stderr string) {
	var out, errs strings.Builder
	status = run(context.Background(), args, &out, &errs)
	return status, out.String(), errs.String()
}

// freeAddresses returns ports on loopback that are free for both streams and datagrams.
func freeAddresses(t *testing.T, n int) (addresses []string) {
	for len(addresses) < n {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		require.NoError(t, err)
		defer listener.Close() //nolint:errcheck // it is open
		if socket, err := net.ListenPacket("udp", listener.Addr().String()); err == nil {
			require.NoError(t, socket.Close())
			addresses = append(addresses, listener.Addr().String())
		}
	}
	return addresses
}

func TestThreeProcessesSurviveEachBeingKilled(t *testing.T) {
	peers, dir := "-peers="+strings.Join(freeAddresses(t, 3), ","), t.TempDir()
	var nodes [3]*exec.Cmd
	kill := func(i int) {
		require.NoError(t, nodes[i].Process.Kill())
		assert.ErrorAs(t, nodes[i].Wait(), new(*exec.ExitError))
	}
	start := func(i int) {
		nodes[i] = exec.CommandContext(t.Context(), os.Args[0], peers, "serve", fmt.Sprint(i+1), filepath.Join(dir, fmt.Sprint(i+1)))
		nodes[i].Env, nodes[i].Stderr = append(os.Environ(), asCommand+"=1"), t.Output()
		require.NoError(t, nodes[i].Start())
	}
	t.Cleanup(func() {
		for _, node := range nodes {
			_ = node.Wait() // the test's context has killed it
		}
	})
	put := func(key, value string) {
		status, _, stderr := invoke(peers, "-wait=1m", "put", key, value)
		for tries := 0; strings.Contains(stderr, errUnknown.Error()) && tries < 5; tries++ { // the same value again does no harm
			status, _, stderr = invoke(peers, "-wait=1m", "put", key, value)
		}
		require.Zero(t, status, stderr)
	}
	requireAll := func(count int) {
		for i := range count {
			_, stdout, stderr := invoke(peers, "-wait=1m", "get", fmt.Sprint("key ", i))
			require.Equal(t, fmt.Sprintln("välue", i), stdout, stderr)
		}
	}

	for i := range nodes {
		start(i)
	}
	put("key 0", "välue 0")
	for i := range nodes { // so one of them is the leader
		kill(i)
		put(fmt.Sprint("key ", i+1), fmt.Sprint("välue ", i+1))
		requireAll(i + 2)
		start(i)
	}
	for i := range nodes {
		kill(i)
	}
	for i := range nodes {
		start(i)
	}
	requireAll(4)

	status, _, stderr := invoke(peers, "serve", "1", filepath.Join(dir, "1"))
	assert.Equal(t, 1, status)
	assert.Contains(t, stderr, "listen tcp")
}

func TestBadInputIsNamed(t *testing.T) {
	peers, foreign := "-peers="+freeAddresses(t, 1)[0], t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(foreign, walName), []byte("a diary"), 0o666))
	for want, c := range map[string]struct {
		status int
		args   []string
	}{
		"usage: raft":                    {0, []string{"-h"}},
		"is not a command":               {2, []string{"put", "x"}},
		"an ID from 1 to 1":              {2, []string{"serve", "2", foreign}},
		`"a" is not a host:port`:         {2, []string{"-peers=a", "get", "x"}},
		"must be UTF-8":                  {1, []string{"put", "x", "\xff"}},
		"may have 16384 bytes":           {1, []string{"put", "x", strings.Repeat("v", maxPair)}},
		"refused":                        {1, []string{"-wait=0s", "get", "x"}},
		"raft.wal is not a log of this ": {1, []string{"serve", "1", foreign}},
	} {
		status, stdout, stderr := invoke(append([]string{peers}, c.args...)...)
		assert.Equal(t, c.status, status, want)
		assert.Contains(t, stderr, want)
		assert.Empty(t, stdout)
	}
	kept, err := os.ReadFile(filepath.Join(foreign, walName))
	require.NoError(t, err)
	assert.Equal(t, "a diary", string(kept))
}
