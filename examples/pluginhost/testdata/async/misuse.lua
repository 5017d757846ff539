-- Misusing the API raises an error that says what is wrong.
local function assert_fails(want, fn, ...)
  local ok, err = pcall(fn, ...)
  assert(not ok and tostring(err):find(want, 1, true), want .. " is not in: " .. tostring(err))
end

assert_fails("milliseconds", async.sleep, -1)
assert_fails("milliseconds", async.sleep, 0 / 0)
assert_fails("task expected", async.await, {})
assert_fails("with a colon", async.event().wait)
assert_fails("0 or more", async.queue, -1)
assert_fails("at least 1", async.semaphore, 0)
local permits = async.semaphore(1)
assert_fails("Release", permits.release, permits)
assert_fails("list of words", editor.exec, {})
assert_fails("not found", editor.exec, { "no such program" })
assert_fails("only modules", require, "os")

local defers_in_a_cleanup = async.run(async.defer, function() async.defer(print) end)
assert_fails("cannot call async.defer", async.await, defers_in_a_cleanup)

local function recurse() return 1 + recurse() end
assert_fails("overflow", recurse)

local function recurse_in_pcall()
  local _, err = pcall(recurse_in_pcall)
  error(err, 0)
end
assert_fails("overflow", recurse_in_pcall)

assert(os == nil and io == nil and coroutine == nil and debug == nil and dofile == nil)
print("done")
