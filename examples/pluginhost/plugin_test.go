//go:build unix

package main

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	lua "github.com/yuin/gopher-lua"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
)

func TestPluginThatMisbehavesIsStoppedAndOthersContinue(t *testing.T) {
	tests := []struct{ name, code, wantReason string }{
		{
			name:       "has a syntax error",
			code:       `x = = 1`,
			wantReason: "bad.lua line:1",
		},
		{
			name:       "is UTF-16",
			code:       "x\x00",
			wantReason: "save it as UTF-8",
		},
		{
			name:       "raises an error",
			code:       `async.run(async.sleep, math.huge); async.sleep(5); error("boom")`,
			wantReason: "bad.lua:1: boom",
		},
		{
			name:       "has a grandchild that raises an error",
			code:       `async.run(async.run, function() async.sleep(5); error("deep") end)`,
			wantReason: "bad.lua:1: deep",
		},
		{
			name:       "spins",
			code:       `while true do end`,
			wantReason: "without waiting",
		},
		{
			name:       "spins under pcall",
			code:       `while true do pcall(function() while true do end end) end`,
			wantReason: "without waiting",
		},
		{
			name:       "spins in a library callback",
			code:       `table.sort({1, 2}, function() while true do end end)`,
			wantReason: "without waiting",
		},
		{
			name:       "spins in a show",
			code:       `editor.on_buffer(function(b) b:show(function() while true do end end) end)`,
			wantReason: "without waiting",
		},
		{
			name:       "spins in a cleanup",
			code:       `async.defer(function() while true do end end)`,
			wantReason: "without waiting",
		},
		{
			name:       "hangs in cleanups",
			code:       `for i = 1, 100 do async.defer(function() async.sleep(math.huge) end) end`,
			wantReason: "more than 1s to clean up",
		},
		{
			name:       "hides a slow cleanup",
			code:       `async.defer(function() pcall(async.sleep, math.huge) end)`,
			wantReason: "more than 1s to clean up",
		},
		{
			name:       "spawns",
			code:       `while true do pcall(async.run, async.sleep, math.huge) end`,
			wantReason: "more than 2000 tasks",
		},
		{
			name:       "spawns slowly",
			code:       `while true do async.run(async.sleep, math.huge); async.sleep(1) end`,
			wantReason: "more than 2000 tasks",
		},
		{
			name:       "spawns a tree",
			code:       `local function f() async.run(f); async.run(f) end f()`,
			wantReason: "more than 2000 tasks",
		},
		{
			name:       "spawns short tasks",
			code:       `local e = async.event(); e:set(); while true do async.run(e.wait, e) end`,
			wantReason: "without waiting",
		},
		{
			name:       "attaches without end",
			code:       `while true do editor.on_buffer(function() async.sleep(math.huge) end) end`,
			wantReason: "more than 2000 tasks",
		},
		{
			name:       "shows without end",
			code:       `editor.on_buffer(function(b) while true do b:show(function() end) end end)`,
			wantReason: "without waiting",
		},
		{
			name:       "ignores cancellation",
			code:       `async.timeout(1, function() while true do pcall(async.sleep, 5) end end)`,
			wantReason: "kept running after it was canceled",
		},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			withEditor(t, func(f *fixture) {
				f.openFile("notes", "")
				f.installBuiltin("wordcount")
				f.advance(time.Second)
				tasksBefore := f.taskCount()

				f.typeText("one ")
				bad := f.install("bad", test.code)
				f.advance(time.Millisecond)
				f.typeText("two")
				f.advance(5 * time.Second)
				require.ErrorContains(f, bad.failure, test.wantReason)
				assert.Contains(f, f.screen(), "plugin bad stopped: "+bad.failure.Error())
				assert.Contains(f, f.screen(), "2 words")
				assert.Equal(f, "one two", f.bufferText())
				assert.Equal(f, tasksBefore, f.taskCount(), "the plugin must leave no task behind")
			})
		})
	}
}

func TestWatchdogStopsALoopOfSlowLibraryCalls(t *testing.T) {
	t.Parallel()
	f := newFixture(&looptest.Env{T: t})
	f.openFile("notes", "")
	slow := f.install("slow", `local s = ("x"):rep(1e6); while true do s:upper() end`)
	f.runUntil(func() bool { return slow.failure != nil })
	assert.EqualError(t, slow.failure, "it held the editor for 1s")
}

func TestUnloadEndsAPluginThatIgnoresCancellation(t *testing.T) {
	withEditor(t, func(f *fixture) {
		f.openFile("notes", "")
		tasksBefore := f.taskCount()
		f.install("stubborn", `while true do pcall(async.sleep, 1000) end`)
		f.advance(time.Minute)
		f.enterCommand("unload stubborn")
		f.advance(0)
		assert.Equal(f, "plugin stubborn: it kept running after it was canceled", f.editor.message)
		assert.Equal(f, tasksBefore, f.taskCount())
	})
}

// recordingPlugin waits on each buffer. When its work on a buffer ends, it appends the buffer's
// text to the global variable "closed".
const recordingPlugin = `editor.on_buffer(function(buf)
	async.defer(function() closed = (closed or "") .. buf:text() end)
	buf:show(function() return "holding" end)
	async.sleep(math.huge)
end)`

func TestCloseAndUnloadEachEndOnlyTheirOwnWork(t *testing.T) {
	withEditor(t, func(f *fixture) {
		f.openFile("a", "A")
		first := f.install("first", recordingPlugin)
		second := f.install("second", recordingPlugin)
		f.advance(0)
		f.openFile("b", "B")
		f.advance(0)
		closed := func(p *plugin) string { return p.state.GetGlobal("closed").String() }
		assert.Contains(f, f.screen(), "b:1 │ holding │ holding")

		f.pressCtrl('w')
		f.advance(0)
		assert.Equal(f, []string{"B", "B"}, []string{closed(first), closed(second)})

		f.enterCommand("unload first")
		f.advance(0)
		assert.Equal(f, []string{"BA", "B"}, []string{closed(first), closed(second)})
		assert.Equal(f, " a:1 │ holding", f.editor.statusBar())

		require.NoError(f, f.editor.close())
		assert.Equal(f, "BA", closed(second))
	})
}

func TestTaskPaneFollowsTheTree(t *testing.T) {
	withEditor(t, func(f *fixture) {
		f.openFile("notes", "")
		f.pressCtrl('t')
		f.install("many", "for i = 1, 10 do async.run(\nfunction() async.sleep(5000) end) end")
		f.advance(time.Second)
		for _, want := range []string{"16 tasks", "│ plugin many", "│     many.lua:2 · Sleep, 4s left", "… and 4 more"} {
			assert.Contains(f, f.screen(), want)
		}
		f.advance(time.Minute)
		assert.NotContains(f, f.screen(), "many.lua")
		f.pressCtrl('t')
		assert.NotContains(f, f.screen(), "plugin many")
	})
}

func TestCloseDoesNotStopAPluginThatWasAboutToUseTheBuffer(t *testing.T) {
	withEditor(t, func(f *fixture) {
		f.openFile("a", "")
		f.openFile("b", "")
		p := f.install("saver", `editor.on_buffer(function(buf)
			async.run(function() for _ in buf:changes() do end end)
			proceed = async.event()
			proceed:wait()
			buf:save()
		end)`)
		f.advance(0)
		proceed := p.state.GetGlobal("proceed").(*lua.LUserData).Value.(*primitives.Event)
		proceed.Set()
		f.pressCtrl('w')
		f.advance(0)
		assert.NoError(f, p.failure)
	})
}

func TestWaitYieldsAfterMuchWorkEvenIfItNeedNotWait(t *testing.T) {
	withEditor(t, func(f *fixture) {
		f.openFile("notes", "")
		f.install("worker", `local ready = async.event(); ready:set()
			for item = 1, 100 do for i = 1, 50000 do end; print(item); ready:wait() end`)
		f.editor.loop.Poll(time.Nanosecond)
		assert.Equal(f, "worker: 2", f.editor.message, "one item must run on loading, and one in the poll")
	})
}
