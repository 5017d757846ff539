package main

import (
	"encoding/json"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/sched"
)

func TestErrorCodes(t *testing.T) {
	for _, test := range []struct{ method, params, want, message string }{
		{"textDocument/hover", `{}`, "1 -32601", "unknown method textDocument/hover"},
		{"$/unknown", `{}`, "1 -32601", "$/unknown"},
		{"$/cancelRequest", `{"id": 1}`, "1 -32601", "$/cancelRequest"},
		{"exit", ``, "1 -32601", "exit"},
		{"initialize", `{}`, "1 -32600", "already initialized"},
		{"workspace/symbol", ``, "1 -32602", "params are missing"},
		{"workspace/symbol", `null`, "1 -32602", "params are missing"},
		{"workspace/symbol", `{}`, "1 -32602", "query is missing"},
		{"workspace/symbol", `{"query": 3}`, "1 -32602", "query"},
		{"workspace/symbol", `["x"]`, "1 -32602", "array"},
		{"test/panic", ``, "1 -32603", "boom"},
		{"test/goexit", ``, "1 -32603", "Goexit"},
	} {
		t.Run(test.method+" "+test.params, func(t *testing.T) {
			initialized(t, nil, func(c *client) {
				c.requests["test/goexit"] = func(*sched.Task, json.RawMessage) (any, error) {
					runtime.Goexit()
					return nil, nil
				}
				c.askToSleep("2", time.Second)
				c.ask("1", test.method, test.params)
				require.Contains(c, c.expect(test.want)[0].Error.Message, test.message)
				c.pass(time.Second)
				c.expect("2 ok")
			})
		})
	}
}

func TestNotificationsGetNoReply(t *testing.T) {
	initialized(t, nil, func(c *client) {
		for _, method := range []string{"initialized", "$/setTrace", "unknown", "workspace/symbol", "shutdown"} {
			c.tell(method, `{}`)
		}
		c.askToSleep("1", 0)
		c.expect("1 ok")
	})
}

func TestCancelRequest(t *testing.T) {
	t.Run("cancels that request alone", func(t *testing.T) {
		initialized(t, nil, func(c *client) {
			c.open("a", 1, valid)
			for _, id := range []requestID{`1`, `"1"`, `-1`, `"a"`} {
				c.askToSleep(id, time.Second)
			}
			c.cancel(`"1"`)
			c.cancel(`-1`)
			c.cancel(`"\u0061"`)
			c.expect(`"1" -32800`, `-1 -32800`, `"a" -32800`)
			c.pass(time.Second)
			c.expect("a v1 valid", "1 ok")
		})
	})
	t.Run("ignores an id that is unknown, finished or already canceled", func(t *testing.T) {
		initialized(t, nil, func(c *client) {
			c.cancel("0")
			c.cancel("1")
			c.askToSleep("1", time.Second)
			c.expect()
			c.cancel("1")
			c.cancel("1")
			c.expect("1 -32800")
			require.Empty(c, c.pending)
		})
	})
	t.Run("keeps a result that is waiting to be written", func(t *testing.T) {
		initialized(t, nil, func(c *client) {
			c.lag = time.Second
			c.askToSleep("1", 0)
			c.askToSleep("2", 0)
			c.expect("1 ok")
			c.cancel("2")
			c.pass(time.Second)
			c.expect("2 ok")
		})
	})
	t.Run("logs an id of the wrong type", func(t *testing.T) {
		initialized(t, nil, func(c *client) {
			c.cancel("1.5")
			require.Contains(c, toJSON(c.expect("window/logMessage")), "neither an integer nor a string")
		})
	})
}

func TestDuplicateIDIsRefusedWhileTheFirstRuns(t *testing.T) {
	initialized(t, nil, func(c *client) {
		c.askToSleep("1", time.Second)
		c.askToSleep("1", 0)
		c.expect("1 -32600")
		c.cancel("1")
		c.expect("1 -32800")
		c.askToSleep("1", 0)
		c.expect("1 ok")
	})
}
