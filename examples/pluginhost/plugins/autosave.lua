-- Saves a buffer two seconds after its last change.
local async, editor = require("async"), require("editor")

editor.on_buffer(function(buf)
  local countdown
  for _ in buf:changes() do
    if countdown then async.close(countdown) end
    countdown = async.run(function()
      async.sleep(2000)
      buf:save()
    end)
  end
end)
