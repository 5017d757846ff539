-- Shows the number of words, once typing has paused.
local async = require("async")
local editor = require("editor")

-- The count yields after reading this many bytes, so that a long file, line or word does not delay
-- the user's keys.
local chunk_size = 1024
-- Each chunk counts as this many extra bytes, so that a run of empty lines yields too.
local chunk_overhead = 16

local function count_words(buf)
  local words = 0
  local bytes_since_yield = 0
  for n = 1, buf:line_count() do
    local line = buf:line(n) or "" -- The line may have been deleted during a yield.
    for start = 1, #line + 1, chunk_size do
      local chunk = line:sub(start, start + chunk_size - 1)
      local _, words_in_chunk = chunk:gsub("%S+", "")
      words = words + words_in_chunk

      -- A word that spans two chunks has been counted twice.
      if start > 1 and line:sub(start - 1, start):find("%S%S") then words = words - 1 end

      bytes_since_yield = bytes_since_yield + #chunk + chunk_overhead
      if bytes_since_yield >= chunk_size then
        async.sleep(0)
        bytes_since_yield = 0
      end
    end
  end
  return words
end

editor.on_buffer(function(buf)
  for _ in buf:changes() do
    -- Each call of show cancels the previous one, so a plain sleep is enough to debounce.
    buf:show(function()
      async.sleep(150)
      local words = count_words(buf)
      if words == 1 then return "1 word" end
      return words .. " words"
    end)
  end
end)
