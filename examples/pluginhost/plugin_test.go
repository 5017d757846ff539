//go:build unix

package main

import (
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	lua "github.com/yuin/gopher-lua"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
)

func TestABadPluginIsStoppedAndNamedAndOthersGoOn(t *testing.T) {
	for name, c := range map[string]struct{ code, reason string }{
		"syntax":               {`x = = 1`, "bad.lua line:1"},
		"UTF-16":               {"x\x00", "save it as UTF-8"},
		"raises":               {`async.run(async.sleep, math.huge); async.sleep(5); error("boom")`, "bad.lua:1: boom"},
		"its grandchild does":  {`async.run(async.run, function() async.sleep(5); error("deep") end)`, "bad.lua:1: deep"},
		"spins":                {`while true do end`, "without waiting"},
		"spins under pcall":    {`while true do pcall(function() while true do end end) end`, "without waiting"},
		"spins in a library":   {`table.sort({1, 2}, function() while true do end end)`, "without waiting"},
		"spins in a show":      {`editor.on_buffer(function(b) b:show(function() while true do end end) end)`, "without waiting"},
		"spins in a cleanup":   {`async.defer(function() while true do end end)`, "without waiting"},
		"hangs in cleanups":    {`for i = 1, 100 do async.defer(function() async.sleep(math.huge) end) end`, "more than 1s to clean up"},
		"hides a slow cleanup": {`async.defer(function() pcall(async.sleep, math.huge) end)`, "more than 1s to clean up"},
		"spawns":               {`while true do pcall(async.run, async.sleep, math.huge) end`, "more than 2000 tasks"},
		"spawns slowly":        {`while true do async.run(async.sleep, math.huge); async.sleep(1) end`, "more than 2000 tasks"},
		"spawns a tree":        {`local function f() async.run(f); async.run(f) end f()`, "more than 2000 tasks"},
		"spawns short tasks":   {`local e = async.event(); e:set(); while true do async.run(e.wait, e) end`, "without waiting"},
		"attaches without end": {`while true do editor.on_buffer(function() async.sleep(math.huge) end) end`, "more than 2000 tasks"},
		"shows without end":    {`editor.on_buffer(function(b) while true do b:show(function() end) end end)`, "without waiting"},
		"ignores cancellation": {`async.timeout(1, function() while true do pcall(async.sleep, 5) end end)`, "went on after it was cancelled"},
	} {
		t.Run(name, func(t *testing.T) {
			atDesk(t, func(d *desk) {
				d.openWith("notes", "")
				d.installShipped("wordcount")
				d.pass(time.Second)
				tasks := d.loop.Stats().Tasks

				d.write("one ")
				bad := d.install("bad", c.code)
				d.pass(time.Millisecond)
				d.write("two")
				d.pass(5 * time.Second)
				require.ErrorContains(d, bad.failure, c.reason)
				assert.Contains(d, d.screen(), "plugin bad stopped: "+bad.failure.Error())
				assert.Contains(d, d.screen(), "2 words")
				assert.Equal(d, "one two", d.buffer().String())
				assert.Equal(d, tasks, d.loop.Stats().Tasks, "nothing of it is left")
			})
		})
	}
}

func TestTheWatchdogStopsWhatFuelCannotSee(t *testing.T) {
	t.Parallel()
	d := newDesk(&looptest.Env{T: t})
	d.openWith("notes", "")
	slow := d.install("slow", `local s = ("x"):rep(1e6); while true do s:upper() end`)
	d.until(func() bool { return slow.failure != nil })
	assert.EqualError(t, slow.failure, "it held the editor for 1s")
}

func TestAPluginThatIgnoresItsUnloadingIsEnded(t *testing.T) {
	atDesk(t, func(d *desk) {
		d.openWith("notes", "")
		tasks := d.loop.Stats().Tasks
		d.install("stubborn", `while true do pcall(async.sleep, 1000) end`)
		d.pass(time.Minute)
		d.order("unload stubborn")
		d.pass(0)
		assert.Equal(d, "plugin stubborn: it went on after it was cancelled", d.message)
		assert.Equal(d, tasks, d.loop.Stats().Tasks)
	})
}

const holder = `editor.on_buffer(function(buf)
	async.defer(function() closed = (closed or "") .. buf:text() end)
	buf:show(function() return "holding" end)
	async.sleep(math.huge)
end)`

func TestClosingABufferAndUnloadingAPluginEachEndTheirOwnWork(t *testing.T) {
	atDesk(t, func(d *desk) {
		d.openWith("a", "A")
		first, second := d.install("first", holder), d.install("second", holder)
		d.pass(0)
		d.openWith("b", "B")
		d.pass(0)
		closed := func(p *plugin) string { return p.state.GetGlobal("closed").String() }
		assert.Contains(d, d.screen(), "b:1 │ holding │ holding")

		d.ctrl('w')
		d.pass(0)
		assert.Equal(d, []string{"B", "B"}, []string{closed(first), closed(second)})

		d.order("unload first")
		d.pass(0)
		assert.Equal(d, []string{"BA", "B"}, []string{closed(first), closed(second)})
		assert.Equal(d, " a:1 │ holding", d.statusBar())

		require.NoError(d, d.close())
		assert.Equal(d, "BA", closed(second))
	})
}

func TestEndingEitherOwnerKillsACommandAndItsChildren(t *testing.T) {
	for name, end := range map[string]func(*desk){
		"unload": func(d *desk) { d.order("unload runner") },
		"close":  func(d *desk) { d.ctrl('w') },
		"quit":   func(d *desk) { require.NoError(d, d.close()) },
	} {
		t.Run(name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				d := newDesk(e)
				d.openWith("other", "")
				d.openWith("pid", "")
				d.install("runner", `editor.on_buffer(function(buf)
					if buf:path():find("pid$") then editor.exec({"sh", "-c", 'sleep 600 & echo $! > "$0"; wait', buf:path()}) end
				end)`)
				d.until(func() bool { return strings.HasSuffix(d.onDisk("pid"), "\n") })
				pid, err := strconv.Atoi(strings.TrimSpace(d.onDisk("pid")))
				require.NoError(d, err)
				require.True(d, alive(pid))
				end(d)
				d.until(func() bool { return !alive(pid) })
			})
		})
	}
}

func TestWhatAProgramLeavesRunningIsKilled(t *testing.T) {
	atDesk(t, func(d *desk) {
		d.openWith("notes", "")
		p := d.install("runner", `pid = tonumber((select(2, editor.exec({"sh", "-c", "sleep 600 >/dev/null 2>&1 & echo $!"}))))`)
		d.pass(0)
		pid, err := strconv.Atoi(p.state.GetGlobal("pid").String())
		require.NoError(d, err)
		d.until(func() bool { return !alive(pid) })
	})
}

// alive does not count a process that has ended and only waits to be reaped.
func alive(pid int) bool {
	stat, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/stat")
	return syscall.Kill(pid, 0) == nil && !strings.Contains(string(stat), ") Z ")
}

func TestTheWordCountWaitsForAPauseAndTakesTurns(t *testing.T) {
	atDesk(t, func(d *desk) {
		d.openWith("long", strings.Repeat("word ", 60_000)+strings.Repeat("\n", 60_000))
		d.installShipped("wordcount")
		d.pass(time.Second)
		for range 10 {
			d.write("a ")
			d.pass(149 * time.Millisecond)
			require.Contains(d, d.screen(), "60000 words")
		}
		d.pass(time.Millisecond)
		assert.Contains(d, d.screen(), "60010 words")
	})
}

func TestTheLinterShowsTheLatestComplaint(t *testing.T) {
	atDesk(t, func(d *desk) {
		d.openWith("run.sh", "")
		d.installShipped("lint")
		d.write("if true; then :")
		d.pass(time.Second)
		assert.Regexp(d, "(?i)lint: .*syntax error", d.statusBar())
		d.write("; fi")
		d.pass(time.Second)
		assert.Contains(d, d.statusBar(), "lint ok")

		d.Setenv("PATH", d.dir)
		d.write(" ")
		d.pass(time.Second)
		assert.Contains(d, d.statusBar(), `lint failed: exec: "sh": executable file not found`)
		assert.NoError(d, d.plugins[0].failure)
	})
}

func TestAutosaveWritesTwoSecondsAfterTheLastChange(t *testing.T) {
	atDesk(t, func(d *desk) {
		d.openWith("notes", "")
		d.installShipped("autosave")
		for range 3 {
			d.write("a")
			d.pass(1999 * time.Millisecond)
			require.Empty(d, d.onDisk("notes"))
		}
		d.pass(time.Millisecond)
		assert.Equal(d, "aaa", d.onDisk("notes"))
	})
}

func TestThePaneFollowsTheTree(t *testing.T) {
	atDesk(t, func(d *desk) {
		d.openWith("notes", "")
		d.ctrl('t')
		d.install("many", "for i = 1, 10 do async.run(\nfunction() async.sleep(5000) end) end")
		d.pass(time.Second)
		for _, want := range []string{"16 tasks", "│ plugin many", "│     many.lua:2 · Sleep, 4s left", "… and 4 more"} {
			assert.Contains(d, d.screen(), want)
		}
		d.pass(time.Minute)
		assert.NotContains(d, d.screen(), "many.lua")
		d.ctrl('t')
		assert.NotContains(d, d.screen(), "plugin many")
	})
}

func TestClosingABufferDoesNotStopAPluginThatWasAboutToUseIt(t *testing.T) {
	atDesk(t, func(d *desk) {
		d.openWith("a", "")
		d.openWith("b", "")
		p := d.install("saver", `editor.on_buffer(function(buf)
			async.run(function() for _ in buf:changes() do end end)
			go = async.event(); go:wait(); buf:save()
		end)`)
		d.pass(0)
		p.state.GetGlobal("go").(*lua.LUserData).Value.(*primitives.Event).Set()
		d.ctrl('w')
		d.pass(0)
		assert.NoError(d, p.failure)
	})
}

func TestAWaitThatNeedNotWaitGivesWayAfterMuchWork(t *testing.T) {
	atDesk(t, func(d *desk) {
		d.openWith("notes", "")
		d.install("worker", `local ready = async.event(); ready:set()
			for item = 1, 100 do for i = 1, 50000 do end; print(item); ready:wait() end`)
		d.loop.Poll(time.Nanosecond)
		assert.Equal(d, "worker: 2", d.message, "one item as it loaded, and one in that turn")
	})
}

func TestTheWordCountCopesWithLongWords(t *testing.T) {
	atDesk(t, func(d *desk) {
		d.openWith("long", strings.Repeat("x", 200_000)+" "+strings.Repeat("y", 1023)+"\n"+strings.Repeat("z", 1024)+" z")
		d.installShipped("wordcount")
		d.pass(time.Second)
		assert.Contains(d, d.statusBar(), "4 words")
	})
}

func TestTheLinterRunsNothingFromTheCurrentFolder(t *testing.T) {
	if _, err := exec.LookPath("python3"); err != nil {
		t.Skip("python3 is not installed")
	}
	atDesk(t, func(d *desk) {
		d.Chdir(d.dir)
		d.openWith("json.py", "raise SystemExit('it ran')")
		d.openWith("data.json", "{}")
		d.installShipped("lint")
		d.pass(time.Second)
		assert.Contains(d, d.statusBar(), "lint ok")
	})
}
