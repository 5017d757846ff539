-- Shows the number of words, once typing has paused.
local async, editor = require("async"), require("editor")

local piece = 1024 -- bytes to read in one turn: a long file, line or word must not hold up the keys

local function count(buf)
  local words, read = 0, 0
  for n = 1, buf:line_count() do
    local line = buf:line(n) or ""
    for at = 1, #line + 1, piece do
      local text = line:sub(at, at + piece - 1)
      words, read = words + select(2, text:gsub("%S+", "")), read + #text + 16
      if at > 1 and line:sub(at - 1, at):find("%S%S") then words = words - 1 end -- it was cut in two
      if read >= piece then
        async.sleep(0)
        read = 0
      end
    end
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
