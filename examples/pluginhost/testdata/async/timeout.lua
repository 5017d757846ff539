local a, b = async.timeout(100, function(x) async.sleep(50); return x, 2 end, 1)
assert(a == 1 and b == 2)

local inside
local ok, err = pcall(async.timeout, 100, function()
  inside = select(2, pcall(async.sleep, 200))
  error(inside)
end)
assert(not ok and err.kind == "timeout" and inside.kind == "cancelled")

-- Timing out again and again is not ignoring a cancellation.
for _ = 1, 500 do assert(not pcall(async.timeout, 1, async.sleep, 2)) end
print("done")
