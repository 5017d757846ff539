-- A function that finishes in time gets its arguments, and returns its results.
local a, b = async.timeout(100, function(x)
  async.sleep(50)
  return x, 2
end, 1)
assert(a == 1 and b == 2)

-- An expired timeout is a cancellation on the inside, and a timeout on the outside.
local inner_err
local ok, err = pcall(async.timeout, 100, function()
  inner_err = select(2, pcall(async.sleep, 200))
  error(inner_err)
end)
assert(not ok and err.kind == "timeout" and inner_err.kind == "cancelled")

-- Timing out many times does not count as ignoring a cancellation.
for _ = 1, 500 do assert(not pcall(async.timeout, 1, async.sleep, 2)) end
print("done")
