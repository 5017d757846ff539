-- Cancellation is level-triggered: every later wait fails too, even one that could succeed at once.
local seen = {}
local ready = async.event()
ready:set()

local function record_error_kind(fn, ...)
  local _, err = pcall(fn, ...)
  table.insert(seen, err.kind)
end

local task = async.run(function()
  -- A cleanup can still wait.
  async.defer(function()
    async.sleep(100)
    table.insert(seen, "cleaned")
  end)
  async.run(record_error_kind, async.sleep, math.huge) -- A child is canceled too.

  record_error_kind(async.sleep, math.huge) -- The cancellation interrupts this wait.
  record_error_kind(async.sleep, 0)
  record_error_kind(ready.wait, ready)
  record_error_kind(async.run, error)
  async.sleep(1) -- This error is not caught, but a cancellation is not a failure.
end)
async.close(task)

local got = table.concat(seen, " ")
assert(got == "cancelled cancelled cancelled cancelled cancelled cleaned", got)
local _, err = pcall(task.await, task)
assert(err.kind == "cancelled")
print("done")
