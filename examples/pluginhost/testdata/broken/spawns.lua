local async, editor = require("async"), require("editor")
editor.on_buffer(function(buf)
  for version in buf:changes() do
    while version >= 9 do
      for _ = 1, 50 do pcall(async.run, async.sleep, math.huge) end
      async.sleep(0) -- so that the task limit stops it, and not the watchdog, however slow the machine
    end
  end
end)
