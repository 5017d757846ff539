-- Starts tasks without end after nine edits.
local async = require("async")
local editor = require("editor")
editor.on_buffer(function(buf)
  for version in buf:changes() do
    while version >= 9 do
      for _ = 1, 50 do pcall(async.run, async.sleep, math.huge) end
      -- Yield, so that the task limit stops the plugin before the watchdog does on a slow machine.
      async.sleep(0)
    end
  end
end)
