-- Loops forever after six edits, and tries to catch the error that stops it.
local editor = require("editor")
editor.on_buffer(function(buf)
  for version in buf:changes() do
    while version >= 6 do pcall(function() while true do end end) end
  end
end)
