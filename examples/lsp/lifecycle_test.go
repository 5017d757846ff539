package main

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestBeforeInitialize(t *testing.T) {
	connected(t, nil, func(c *client) {
		c.ask("1", "workspace/symbol", `{"query": ""}`)
		c.ask("2", "shutdown", "")
		c.ask("3", "unknown", "")
		c.open("a", 1, broken)
		c.expect("1 -32002", "2 -32002", "3 -32002")

		c.ask("4", "initialize", `{"rootUri": "ftp://host/w"}`)
		require.Contains(c, c.expect("4 -32602")[0].Error.Message, "ftp://host/w")

		c.ask("5", "initialize", `{"processId": null, "rootUri": null, "capabilities": {}}`)
		c.pass(time.Minute)
		require.JSONEq(c, `{"jsonrpc": "2.0", "id": 5, "result": {"capabilities": {
			"positionEncoding": "utf-16",
			"textDocumentSync": {"openClose": true, "change": 2},
			"workspaceSymbolProvider": true}}}`, toJSON(c.expect("5 ok")[0]))
	})
}

func TestShutdown(t *testing.T) {
	t.Run("cancels the work, and replies after it", func(t *testing.T) {
		initialized(t, nil, func(c *client) {
			c.open("a", 1, broken)
			c.askToSleep("1", time.Hour)
			c.askToSleep("2", time.Hour)
			c.ask("3", "shutdown", "")
			got := c.expect("1 -32800", "2 -32800", "3 ok")
			require.Contains(c, got[0].Error.Message, "shutting down")
			require.JSONEq(c, `{"jsonrpc": "2.0", "id": 3, "result": null}`, toJSON(got[2]))
			c.pass(2 * time.Hour)
			c.expect()
		})
	})
	t.Run("refuses later requests, and drops later notifications", func(t *testing.T) {
		initialized(t, nil, func(c *client) {
			c.ask("1", "shutdown", "")
			c.expect("1 ok")
			c.ask("2", "workspace/symbol", `{"query": ""}`)
			c.ask("3", "shutdown", "")
			c.ask("4", "initialize", `{}`)
			c.open("a", 1, broken)
			c.pass(time.Minute)
			c.expect("2 -32600", "3 -32600", "4 -32600")
		})
	})
}

func TestExit(t *testing.T) {
	t.Run("is clean after shutdown, even with no wait for the reply", func(t *testing.T) {
		initialized(t, nil, func(c *client) {
			c.askToSleep("1", time.Hour)
			c.ask("2", "shutdown", "")
			c.tell("exit", "")
			c.top.Cancel(nil)
			require.NoError(c, c.wait(c.task))
			c.expect("1 -32800", "2 ok")
		})
	})
	t.Run("is an error without shutdown, and still answers what came before", func(t *testing.T) {
		initialized(t, nil, func(c *client) {
			c.askToSleep("1", time.Hour)
			c.tell("exit", "")
			c.askToSleep("2", 0)
			require.ErrorIs(c, c.wait(c.task), errNoShutdown)
			c.top.Cancel(nil)
			c.expect("1 -32800")
		})
	})
	t.Run("works before initialize", func(t *testing.T) {
		connected(t, nil, func(c *client) {
			c.tell("exit", "")
			require.ErrorIs(c, c.wait(c.task), errNoShutdown)
		})
	})
}
