local async, editor = require("async"), require("editor")
editor.on_buffer(function(buf)
  for version in buf:changes() do
    while version >= 9 do pcall(async.run, async.sleep, math.huge) end
  end
end)
