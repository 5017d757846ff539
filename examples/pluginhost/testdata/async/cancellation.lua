-- Cancellation is level-triggered: every later wait fails too, even one that need not wait.
local seen, ready = {}, async.event()
ready:set()
local task = async.run(function()
  async.defer(function() async.sleep(100); seen[#seen + 1] = "cleaned" end)
  async.run(function() table.insert(seen, select(2, pcall(async.sleep, math.huge)).kind) end)
  for _, attempt in ipairs({
    function() async.sleep(math.huge) end,
    function() async.sleep(0) end,
    function() ready:wait() end,
    function() async.run(error) end,
  }) do
    local _, err = pcall(attempt)
    seen[#seen + 1] = err.kind
  end
  async.sleep(1) -- this one is not caught, and is no failure
end)
async.close(task)
assert(table.concat(seen, " ") == "cancelled cancelled cancelled cancelled cancelled cleaned", table.concat(seen, " "))
assert(select(2, pcall(task.await, task)).kind == "cancelled")
print("done")
