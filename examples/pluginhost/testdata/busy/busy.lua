-- Starts a thousand tasks that are always ready, and that compute a little in each turn.
local async = require("async")
for n = 1, 1000 do
  if n % 100 == 0 then async.sleep(0) end
  async.run(function()
    while true do
      async.sleep(0)
      local sum = 0
      for i = 1, 100 do sum = sum + i end
    end
  end)
end
print("started")
