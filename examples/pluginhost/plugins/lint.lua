-- Passes the text through an external checker, and shows the first error that it reports.
local async = require("async")
local editor = require("editor")

-- The checker for each file extension.
local checkers = {
  go = { "gofmt", "-e" },
  json = { "python3", "-I", "-m", "json.tool" }, -- Without -I, Python would import ./json.py.
  sh = { "sh", "-n" },
}

local function first_error(stderr)
  local line = stderr:sub(1, 200):match("[^\n]*")
  local message = line:gsub("^<standard input>:", "")
  return message
end

editor.on_buffer(function(buf)
  local extension = buf:path():match("%.(%w+)$") or ""
  local checker = checkers[extension]
  if not checker then return end

  for _ in buf:changes() do
    -- The next change cancels this function, which kills the checker if it is running.
    buf:show(function()
      async.sleep(300)
      local status, _, stderr = async.timeout(5000, editor.exec, checker, buf:text())
      if status == 0 then return "lint ok" end
      return "lint: " .. first_error(stderr)
    end)
  end
end)
