package main

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestInitializeMustComeFirst(t *testing.T) {
	withClient(t, nil, func(c *client) {
		c.request("1", "workspace/symbol", `{"query": ""}`)
		c.request("2", "shutdown", "")
		c.request("3", "unknown", "")
		c.open("a", 1, brokenText)
		c.expect("1 -32002", "2 -32002", "3 -32002")

		c.request("4", "initialize", `{"rootUri": "ftp://host/w"}`)
		got := c.expect("4 -32602")
		require.Contains(c, got[0].Error.Message, "ftp://host/w")

		c.request("5", "initialize", `{"processId": null, "rootUri": null, "capabilities": {}}`)
		c.sleep(time.Minute)
		got = c.expect("5 ok")
		require.JSONEq(c, `{"jsonrpc": "2.0", "id": 5, "result": {"capabilities": {
			"positionEncoding": "utf-16",
			"textDocumentSync": {"openClose": true, "change": 2},
			"workspaceSymbolProvider": true}}}`, toJSON(got[0]))
	})
}

func TestShutdown(t *testing.T) {
	t.Run("cancels the work, and replies after it", func(t *testing.T) {
		withInitializedClient(t, nil, func(c *client) {
			c.open("a", 1, brokenText)
			c.requestSleep("1", time.Hour)
			c.requestSleep("2", time.Hour)
			c.request("3", "shutdown", "")
			got := c.expect("1 -32800", "2 -32800", "3 ok")
			require.Contains(c, got[0].Error.Message, "shutting down")
			require.JSONEq(c, `{"jsonrpc": "2.0", "id": 3, "result": null}`, toJSON(got[2]))
			c.sleep(2 * time.Hour)
			c.expect()
		})
	})
	t.Run("refuses later requests, and drops later notifications", func(t *testing.T) {
		withInitializedClient(t, nil, func(c *client) {
			c.request("1", "shutdown", "")
			c.expect("1 ok")
			c.request("2", "workspace/symbol", `{"query": ""}`)
			c.request("3", "shutdown", "")
			c.request("4", "initialize", `{}`)
			c.open("a", 1, brokenText)
			c.sleep(time.Minute)
			c.expect("2 -32600", "3 -32600", "4 -32600")
		})
	})
}

func TestExit(t *testing.T) {
	t.Run("is clean after shutdown, even with no wait for the reply", func(t *testing.T) {
		withInitializedClient(t, nil, func(c *client) {
			c.requestSleep("1", time.Hour)
			c.request("2", "shutdown", "")
			c.notify("exit", "")
			c.server.job.Cancel(nil)
			require.NoError(c, c.server.wait(c.task))
			c.expect("1 -32800", "2 ok")
		})
	})
	t.Run("is an error without shutdown, and still answers what came before", func(t *testing.T) {
		withInitializedClient(t, nil, func(c *client) {
			c.requestSleep("1", time.Hour)
			c.notify("exit", "")
			c.requestSleep("2", 0)
			require.ErrorIs(c, c.server.wait(c.task), errNoShutdown)
			c.server.job.Cancel(nil)
			c.expect("1 -32800")
		})
	})
	t.Run("works before initialize", func(t *testing.T) {
		withClient(t, nil, func(c *client) {
			c.notify("exit", "")
			require.ErrorIs(c, c.server.wait(c.task), errNoShutdown)
		})
	})
}
