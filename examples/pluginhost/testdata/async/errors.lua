-- Errors are edge-triggered: a child's failure arrives once, and then the parent may continue.
local sibling = async.run(function()
  async.sleep(50)
  return "alive"
end)
async.run(function()
  async.sleep(10)
  error("boom", 0)
end)
local ok, err = pcall(async.sleep, 1000)
assert(not ok and err.kind == "child" and err.cause == "boom")
assert(tostring(err) == "child: boom")
assert("> " .. err == "> child: boom")
assert(pcall(async.sleep, 1))
assert(async.await(sibling) == "alive")

-- Awaiting a failed child raises the value that the child raised, and counts as the one delivery.
local raised = {}
local child = async.run(function()
  async.sleep(10)
  error(raised)
end)
local _, caught = pcall(async.await, child)
assert(caught == raised)
assert(pcall(async.sleep, 1))

-- xpcall passes an error through its handler, and returns all the results of a success.
local function fail_after_waiting()
  async.sleep(1)
  error("a", 0)
end
local _, handled = xpcall(fail_after_waiting, function(e) return e .. "b" end)
assert(handled == "ab")
assert(select("#", xpcall(function() return 1, 2 end, error)) == 3)
print("done")
