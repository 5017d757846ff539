package main

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestDiagnosticsFollowTheDocument(t *testing.T) {
	initialized(t, nil, func(c *client) {
		c.open("file:///w/a%20b.go", 0, "package p\nvar s = \"😀\" + ?\n")
		c.pass(debounce)
		require.JSONEq(c, `{"jsonrpc": "2.0", "method": "textDocument/publishDiagnostics", "params": {
			"uri": "file:///w/a%20b.go", "version": 0, "diagnostics": [{
				"range": {"start": {"line": 1, "character": 15}, "end": {"line": 1, "character": 16}},
				"severity": 1, "source": "go/parser", "message": "illegal character U+003F '?'"}]}}`,
			toJSON(c.expect("file:///w/a%20b.go v0 broken")[0]))

		c.edit("file:///w/a%20b.go", 4, change{at(1, 15, 1, 16), "t"})
		c.pass(debounce)
		require.JSONEq(c, `{"uri": "file:///w/a%20b.go", "version": 4, "diagnostics": []}`,
			toJSON(c.expect("file:///w/a%20b.go v4 valid")[0].Params))

		c.close("file:///w/a%20b.go")
		require.JSONEq(c, `{"uri": "file:///w/a%20b.go", "diagnostics": []}`,
			toJSON(c.expect("file:///w/a%20b.go cleared")[0].Params))
	})
}

func TestABurstOfEditsIsCheckedOnce(t *testing.T) {
	initialized(t, nil, func(c *client) {
		c.open("a", 0, valid)
		c.open("b", 0, valid)
		for version := range int32(10) {
			c.pass(debounce / 2)
			c.edit("a", version+1, change{Text: broken})
		}
		c.pass(debounce - time.Millisecond)
		c.expect("b v0 valid")
		c.pass(time.Millisecond)
		c.expect("a v10 broken")
	})
}

func TestAnEditWithdrawsWhatASlowClientHasYetToRead(t *testing.T) {
	initialized(t, nil, func(c *client) {
		c.lag = time.Minute
		c.askToSleep("1", 0)
		c.open("a", 1, broken)
		c.pass(time.Second)
		c.edit("a", 2, change{Text: valid})
		c.pass(time.Hour)
		c.expect("1 ok", "a v2 valid")
	})
}

func TestCloseCancelsThatDocumentAlone(t *testing.T) {
	initialized(t, nil, func(c *client) {
		c.open("a", 1, broken)
		c.open("b", 1, broken)
		c.askToSleep("1", time.Second)
		c.close("a")
		c.pass(time.Minute)
		c.expect("a cleared", "b v1 broken", "1 ok")
	})
}

func TestReopenStartsAfresh(t *testing.T) {
	initialized(t, nil, func(c *client) {
		c.open("a", 7, valid)
		c.close("a")
		c.open("a", 1, broken)
		c.pass(time.Minute)
		c.expect("a v1 broken")
		c.close("a")
		c.expect("a cleared")
		c.open("a", 1, valid)
		c.pass(time.Minute)
		c.expect("a v1 valid")
	})
}

func TestBadNotificationsAreLoggedAndChangeNothing(t *testing.T) {
	for message, send := range map[string]func(*client){
		`"a" is already open`:   func(c *client) { c.open("a", 2, broken) },
		`has no URI`:            func(c *client) { c.open("", 2, broken) },
		`"b" is not open`:       func(c *client) { c.edit("b", 2, change{Text: broken}) },
		`"c" is not open`:       func(c *client) { c.close("c") },
		`ends before it starts`: func(c *client) { c.edit("a", 2, change{Text: broken}, change{at(1, 0, 0, 0), ""}) },
		`params are missing`:    func(c *client) { c.tell("textDocument/didClose", "") },
		`number -1`: func(c *client) {
			c.tell("textDocument/didChange", `{"contentChanges": [{"range": {"start": {"line": -1}}}]}`)
		},
	} {
		t.Run(message, func(t *testing.T) {
			initialized(t, nil, func(c *client) {
				c.open("a", 1, valid)
				c.pass(debounce)
				c.expect("a v1 valid")
				send(c)
				c.pass(time.Minute)
				require.Contains(c, c.expect("window/logMessage")[0].Params.(logParams).Message, message)
				c.edit("a", 3)
				c.pass(debounce)
				c.expect("a v3 valid")
			})
		})
	}
}
