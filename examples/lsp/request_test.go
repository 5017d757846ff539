package main

import (
	"encoding/json"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/sched"
)

func TestRequestErrorCodes(t *testing.T) {
	tests := []struct{ name, method, params, wantReply, wantMessage string }{
		{"unknown method", "textDocument/hover", `{}`, "1 -32601", "unknown method textDocument/hover"},
		{"unknown optional method", "$/unknown", `{}`, "1 -32601", "$/unknown"},
		{"cancelRequest as a request", "$/cancelRequest", `{"id": 1}`, "1 -32601", "$/cancelRequest"},
		{"exit as a request", "exit", ``, "1 -32601", "exit"},
		{"second initialize", "initialize", `{}`, "1 -32600", "already initialized"},
		{"no params", "workspace/symbol", ``, "1 -32602", "params are missing"},
		{"null params", "workspace/symbol", `null`, "1 -32602", "params are missing"},
		{"no query", "workspace/symbol", `{}`, "1 -32602", "query is missing"},
		{"query of the wrong type", "workspace/symbol", `{"query": 3}`, "1 -32602", "query"},
		{"params of the wrong type", "workspace/symbol", `["x"]`, "1 -32602", "array"},
		{"handler panics", "test/panic", ``, "1 -32603", "boom"},
		{"handler calls Goexit", "test/goexit", ``, "1 -32603", "Goexit"},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			withInitializedClient(t, nil, func(c *client) {
				c.server.requestHandlers["test/goexit"] = func(*sched.Task, json.RawMessage) (any, error) {
					runtime.Goexit()
					return nil, nil
				}
				c.requestSleep("2", time.Second)
				c.request("1", test.method, test.params)
				got := c.expect(test.wantReply)
				require.Contains(c, got[0].Error.Message, test.wantMessage)
				c.sleep(time.Second)
				c.expect("2 ok")
			})
		})
	}
}

func TestNotificationsGetNoReply(t *testing.T) {
	withInitializedClient(t, nil, func(c *client) {
		for _, method := range []string{"initialized", "$/setTrace", "unknown", "workspace/symbol", "shutdown"} {
			c.notify(method, `{}`)
		}
		c.requestSleep("1", 0)
		c.expect("1 ok")
	})
}

func TestCancelRequest(t *testing.T) {
	t.Run("cancels only that request", func(t *testing.T) {
		withInitializedClient(t, nil, func(c *client) {
			c.open("a", 1, validText)
			for _, id := range []requestID{`1`, `"1"`, `-1`, `"a"`} {
				c.requestSleep(id, time.Second)
			}
			c.cancel(`"1"`)
			c.cancel(`-1`)
			c.cancel(`"\u0061"`)
			c.expect(`"1" -32800`, `-1 -32800`, `"a" -32800`)
			c.sleep(time.Second)
			c.expect("a v1 valid", "1 ok")
		})
	})
	t.Run("ignores an id that is unknown, finished or already canceled", func(t *testing.T) {
		withInitializedClient(t, nil, func(c *client) {
			c.cancel("0")
			c.cancel("1")
			c.requestSleep("1", time.Second)
			c.expect()
			c.cancel("1")
			c.cancel("1")
			c.expect("1 -32800")
			require.Empty(c, c.server.pending)
		})
	})
	t.Run("keeps a result that is waiting to be written", func(t *testing.T) {
		withInitializedClient(t, nil, func(c *client) {
			c.readDelay = time.Second
			c.requestSleep("1", 0)
			c.requestSleep("2", 0)
			c.expect("1 ok")
			c.cancel("2")
			c.sleep(time.Second)
			c.expect("2 ok")
		})
	})
	t.Run("logs an id of the wrong type", func(t *testing.T) {
		withInitializedClient(t, nil, func(c *client) {
			c.cancel("1.5")
			got := c.expect("window/logMessage")
			require.Contains(c, toJSON(got), "neither an integer nor a string")
		})
	})
}

func TestRequestWithAnIDInUseIsRefused(t *testing.T) {
	withInitializedClient(t, nil, func(c *client) {
		c.requestSleep("1", time.Second)
		c.requestSleep("1", 0)
		c.expect("1 -32600")
		c.cancel("1")
		c.expect("1 -32800")
		c.requestSleep("1", 0)
		c.expect("1 ok")
	})
}
