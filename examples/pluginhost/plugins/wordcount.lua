-- Shows the number of words, once typing has paused.
local async, editor = require("async"), require("editor")

local function count(buf)
  local words = 0
  for n = 1, buf:line_count() do
    local line, at = buf:line(n) or "", 1
    while true do
      local _, last = line:find("%S+", at)
      if not last then break end
      words, at = words + 1, last + 1
      if words % 200 == 0 then async.sleep(0) end -- a long file must not hold up the keys
    end
    if n % 200 == 0 then async.sleep(0) end
  end
  return words == 1 and "1 word" or words .. " words"
end

editor.on_buffer(function(buf)
  for _ in buf:changes() do
    -- Each show cancels the one before it, so the sleep is the debounce.
    buf:show(function()
      async.sleep(150)
      return count(buf)
    end)
  end
end)
