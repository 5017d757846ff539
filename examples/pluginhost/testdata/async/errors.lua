-- Errors are edge-triggered: a child's failure arrives once, and the parent may go on.
local sibling = async.run(function() async.sleep(50); return "alive" end)
async.run(function() async.sleep(10); error("boom", 0) end)
local ok, err = pcall(async.sleep, 1000)
assert(not ok and err.kind == "child" and err.cause == "boom")
assert(tostring(err) == "child: boom" and "> " .. err == "> child: boom")
assert(pcall(async.sleep, 1))
assert(async.await(sibling) == "alive")

-- Awaiting the child is that one delivery, and gives the very value that it raised.
local thrown = {}
local child = async.run(function() async.sleep(10); error(thrown) end)
assert(select(2, pcall(async.await, child)) == thrown)
assert(pcall(async.sleep, 1))

assert(select(2, xpcall(function() async.sleep(1); error("a", 0) end, function(e) return e .. "b" end)) == "ab")
assert(select("#", xpcall(function() return 1, 2 end, error)) == 3)
print("done")
