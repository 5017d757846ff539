-- Passes the text through an external checker, and shows its first complaint.
local async, editor = require("async"), require("editor")

local checkers = {
  go = { "gofmt", "-e" },
  json = { "python3", "-I", "-m", "json.tool" }, -- without -I it would import ./json.py
  sh = { "sh", "-n" },
}

editor.on_buffer(function(buf)
  local checker = checkers[buf:path():match("%.(%w+)$") or ""]
  if not checker then return end
  for _ in buf:changes() do
    -- The next change cancels this, which kills the checker.
    buf:show(function()
      async.sleep(300)
      local status, _, complaint = async.timeout(5000, editor.exec, checker, buf:text())
      if status == 0 then return "lint ok" end
      return "lint: " .. complaint:sub(1, 200):match("[^\n]*"):gsub("^<standard input>:", "")
    end)
  end
end)
