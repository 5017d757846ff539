-- Raises an error after three edits.
local editor = require("editor")
editor.on_buffer(function(buf)
  for version in buf:changes() do
    if version >= 3 then error("boom") end
  end
end)
