package main

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestDiagnosticsFollowTheDocument(t *testing.T) {
	withInitializedClient(t, nil, func(c *client) {
		c.open("file:///w/a%20b.go", 0, "package p\nvar s = \"😀\" + ?\n")
		c.sleep(debounce)
		got := c.expect("file:///w/a%20b.go v0 broken")
		require.JSONEq(c, `{"jsonrpc": "2.0", "method": "textDocument/publishDiagnostics", "params": {
			"uri": "file:///w/a%20b.go", "version": 0, "diagnostics": [{
				"range": {"start": {"line": 1, "character": 15}, "end": {"line": 1, "character": 16}},
				"severity": 1, "source": "go/parser", "message": "illegal character U+003F '?'"}]}}`, toJSON(got[0]))

		c.edit("file:///w/a%20b.go", 4, change{newRange(1, 15, 1, 16), "t"})
		c.sleep(debounce)
		got = c.expect("file:///w/a%20b.go v4 valid")
		require.JSONEq(c, `{"uri": "file:///w/a%20b.go", "version": 4, "diagnostics": []}`, toJSON(got[0].Params))

		c.close("file:///w/a%20b.go")
		got = c.expect("file:///w/a%20b.go cleared")
		require.JSONEq(c, `{"uri": "file:///w/a%20b.go", "diagnostics": []}`, toJSON(got[0].Params))
	})
}

func TestDidChangeChecksABurstOfEditsOnce(t *testing.T) {
	withInitializedClient(t, nil, func(c *client) {
		c.open("a", 0, validText)
		c.open("b", 0, validText)
		for version := range int32(10) {
			c.sleep(debounce / 2)
			c.edit("a", version+1, change{Text: brokenText})
		}
		c.sleep(debounce - time.Millisecond)
		c.expect("b v0 valid")
		c.sleep(time.Millisecond)
		c.expect("a v10 broken")
	})
}

func TestDidChangeWithdrawsUnsentDiagnostics(t *testing.T) {
	withInitializedClient(t, nil, func(c *client) {
		c.readDelay = time.Minute
		c.requestSleep("1", 0)
		c.open("a", 1, brokenText)
		c.sleep(time.Second)
		c.edit("a", 2, change{Text: validText})
		c.sleep(time.Hour)
		c.expect("1 ok", "a v2 valid")
	})
}

func TestDidCloseCancelsOnlyThatDocument(t *testing.T) {
	withInitializedClient(t, nil, func(c *client) {
		c.open("a", 1, brokenText)
		c.open("b", 1, brokenText)
		c.requestSleep("1", time.Second)
		c.close("a")
		c.sleep(time.Minute)
		c.expect("a cleared", "b v1 broken", "1 ok")
	})
}

func TestDidOpenAfterCloseStartsOver(t *testing.T) {
	withInitializedClient(t, nil, func(c *client) {
		c.open("a", 7, validText)
		c.close("a")
		c.open("a", 1, brokenText)
		c.sleep(time.Minute)
		c.expect("a v1 broken")
		c.close("a")
		c.expect("a cleared")
		c.open("a", 1, validText)
		c.sleep(time.Minute)
		c.expect("a v1 valid")
	})
}

func TestNotificationErrorsAreLoggedAndChangeNothing(t *testing.T) {
	tests := []struct {
		name    string
		send    func(*client)
		wantLog string
	}{
		{"open twice", func(c *client) { c.open("a", 2, brokenText) }, `"a" is already open`},
		{"open with no URI", func(c *client) { c.open("", 2, brokenText) }, "has no URI"},
		{"edit before open", func(c *client) { c.edit("b", 2, change{Text: brokenText}) }, `"b" is not open`},
		{"close before open", func(c *client) { c.close("c") }, `"c" is not open`},
		{"no params", func(c *client) { c.notify("textDocument/didClose", "") }, "params are missing"},
		{
			name: "backward range",
			send: func(c *client) {
				c.edit("a", 2, change{Text: brokenText}, change{Range: newRange(1, 0, 0, 0)})
			},
			wantLog: "ends before it starts",
		},
		{
			name: "negative line",
			send: func(c *client) {
				c.notify("textDocument/didChange", `{"contentChanges": [{"range": {"start": {"line": -1}}}]}`)
			},
			wantLog: "number -1",
		},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			withInitializedClient(t, nil, func(c *client) {
				c.open("a", 1, validText)
				c.sleep(debounce)
				c.expect("a v1 valid")
				test.send(c)
				c.sleep(time.Minute)
				got := c.expect("window/logMessage")
				require.Contains(c, got[0].Params.(logParams).Message, test.wantLog)
				c.edit("a", 3)
				c.sleep(debounce)
				c.expect("a v3 valid")
			})
		})
	}
}
