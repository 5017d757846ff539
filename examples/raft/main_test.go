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

// If this environment variable is set, the test binary runs the command instead of the tests.
const runMainVariable = "RAFT_TEST_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(runMainVariable) != "" {
		main()
	}
	goleak.VerifyTestMain(m)
}

// runCommand runs the command in this process.
func runCommand(args ...string) (status int, stdout, stderr string) {
	var out, errs strings.Builder
	status = run(context.Background(), args, &out, &errs)
	return status, out.String(), errs.String()
}

// freeAddresses returns n loopback addresses whose ports are free for both streams and datagrams.
func freeAddresses(t *testing.T, n int) (addresses []string) {
	for len(addresses) < n {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		require.NoError(t, err)
		defer listener.Close() //nolint:errcheck // Closing an open listener does not fail.
		if socket, err := net.ListenPacket("udp", listener.Addr().String()); err == nil {
			require.NoError(t, socket.Close())
			addresses = append(addresses, listener.Addr().String())
		}
	}
	return addresses
}

func TestClusterOfProcessesSurvivesEachBeingKilled(t *testing.T) {
	peers := "-peers=" + strings.Join(freeAddresses(t, 3), ",")
	dir := t.TempDir()
	var nodes [3]*exec.Cmd
	kill := func(i int) {
		require.NoError(t, nodes[i].Process.Kill())
		assert.ErrorAs(t, nodes[i].Wait(), new(*exec.ExitError))
	}
	start := func(i int) {
		id := fmt.Sprint(i + 1)
		nodes[i] = exec.CommandContext(t.Context(), os.Args[0], peers, "serve", id, filepath.Join(dir, id))
		nodes[i].Env = append(os.Environ(), runMainVariable+"=1")
		nodes[i].Stderr = t.Output()
		require.NoError(t, nodes[i].Start())
	}
	t.Cleanup(func() {
		for _, node := range nodes {
			_ = node.Wait() // The end of the test's context has killed the process.
		}
	})
	put := func(key, value string) {
		status, _, stderr := runCommand(peers, "-wait=1m", "put", key, value)
		// Repeating a put whose outcome is unknown is harmless here, since the value is the same.
		for tries := 0; strings.Contains(stderr, errUnknownOutcome.Error()) && tries < 5; tries++ {
			status, _, stderr = runCommand(peers, "-wait=1m", "put", key, value)
		}
		require.Zero(t, status, stderr)
	}
	requireKeys := func(count int) {
		for i := range count {
			_, stdout, stderr := runCommand(peers, "-wait=1m", "get", fmt.Sprint("key ", i))
			require.Equal(t, fmt.Sprintln("välue", i), stdout, stderr)
		}
	}

	for i := range nodes {
		start(i)
	}
	put("key 0", "välue 0")
	// Killing each node in turn is sure to kill a leader.
	for i := range nodes {
		kill(i)
		put(fmt.Sprint("key ", i+1), fmt.Sprint("välue ", i+1))
		requireKeys(i + 2)
		start(i)
	}
	for i := range nodes {
		kill(i)
	}
	for i := range nodes {
		start(i)
	}
	requireKeys(4)

	// A second process for a node that is running must fail.
	status, _, stderr := runCommand(peers, "serve", "1", filepath.Join(dir, "1"))
	assert.Equal(t, 1, status)
	assert.Contains(t, stderr, "listen tcp")
}

func TestCommandExplainsBadInput(t *testing.T) {
	peers := "-peers=" + freeAddresses(t, 1)[0]
	dir := t.TempDir()
	const foreignContent = "a diary"
	require.NoError(t, os.WriteFile(filepath.Join(dir, walName), []byte(foreignContent), 0o666))
	for _, tc := range []struct {
		name       string
		args       []string
		wantStatus int
		wantStderr string
	}{
		{"help", []string{"-h"}, 0, "usage: raft"},
		{"missing argument", []string{"put", "x"}, 2, "is not a command"},
		{"ID out of range", []string{"serve", "2", dir}, 2, "an ID from 1 to 1"},
		{"peer without a port", []string{"-peers=a", "get", "x"}, 2, `"a" is not a host:port`},
		{"invalid UTF-8", []string{"put", "x", "\xff"}, 1, "must be UTF-8"},
		{"value too large", []string{"put", "x", strings.Repeat("v", maxPairSize)}, 1, "may have 16384 bytes"},
		{"no server", []string{"-wait=0s", "get", "x"}, 1, "refused"},
		{"another program's file", []string{"serve", "1", dir}, 1, "raft.wal is not a log of this "},
	} {
		t.Run(tc.name, func(t *testing.T) {
			status, stdout, stderr := runCommand(append([]string{peers}, tc.args...)...)
			assert.Equal(t, tc.wantStatus, status)
			assert.Contains(t, stderr, tc.wantStderr)
			assert.Empty(t, stdout)
		})
	}
	content, err := os.ReadFile(filepath.Join(dir, walName))
	require.NoError(t, err)
	assert.Equal(t, foreignContent, string(content), "the other program's file must be left alone")
}
