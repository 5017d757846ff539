-- Saves a buffer two seconds after its last change.
local async = require("async")
local editor = require("editor")

editor.on_buffer(function(buf)
  local countdown
  for _ in buf:changes() do
    -- Each change cancels the previous countdown, and starts a new one.
    if countdown then async.close(countdown) end
    countdown = async.run(function()
      async.sleep(2000)
      buf:save()
    end)
  end
end)
