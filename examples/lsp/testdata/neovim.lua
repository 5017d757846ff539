-- Runs the scenario that $SCENARIO names, and writes to $REPORT how Neovim interpreted the server's
-- messages. Columns are in bytes, because Neovim converts them from UTF-16.
local timeout_ms = 120000 -- The server may have to be compiled first.
local report = {}
local scenarios = {}

local function note(...) table.insert(report, string.format(...)) end

local function await(what, condition)
  assert(vim.wait(timeout_ms, condition, 5), 'timed out waiting for ' .. what)
end

local published = {}
local show = vim.lsp.handlers['textDocument/publishDiagnostics']
vim.lsp.handlers['textDocument/publishDiagnostics'] = function(err, params, ...)
  show(err, params, ...)
  published = params
end
vim.lsp.handlers['window/logMessage'] = function(_, params) note('log: %s', params.message) end

local function note_diagnostics(step, version)
  await(step, function() return published.version == (version or vim.b.changedtick) end)
  local shown = vim.tbl_map(function(d)
    return string.format('%d:%d-%d %s', d.lnum, d.col, d.end_col, d.message)
  end, vim.diagnostic.get(0))
  note('%s: [%s]', step, table.concat(shown, ', '))
end

local function note_symbols(client, query)
  local reply = assert(client.request_sync('workspace/symbol', { query = query }, timeout_ms, 0))
  for _, s in ipairs(reply.result) do
    local file = vim.fn.fnamemodify(vim.uri_to_fname(s.location.uri), ':.')
    note('%s %s in %s, line %d', vim.lsp.protocol.SymbolKind[s.kind], s.name, file, s.location.range.start.line)
  end
end

function scenarios.edit(client)
  note_diagnostics('opened', 0)
  vim.cmd('normal! 2Gf?rt')
  note_diagnostics('fixed')
  vim.cmd('normal! A + "𐐀" + 😀')
  note_diagnostics('broken')
  vim.cmd('normal! $r1')
  vim.cmd('normal! ofunc Unsaved() {}')
  vim.cmd('normal! ggo// 😀 one')
  vim.cmd('normal! o// two')
  vim.cmd('normal! kJ')
  note_diagnostics('typed')
  note_symbols(client, 'saved')
  note('hover: %d', client.request_sync('textDocument/hover', {}, timeout_ms, 0).err.code)

  vim.cmd('bdelete!')
  await('the close', function() return published.version == nil end)
  note('closed: %d diagnostics', #published.diagnostics)
  note_symbols(client, 'saved')
end

function scenarios.cancel(client)
  vim.lsp.set_log_level('debug') -- Neovim hides the reply to a canceled request, but logs it.
  local _, id = client.request('workspace/symbol', { query = '' }, function() note('not canceled') end, 0)
  client.cancel_request(id)
  await('the reply', function()
    for line in io.lines(vim.lsp.get_log_path()) do
      if line:find('Received cancellation ack') then
        note('reply: %s', line:match('code = (%-%d+)'))
        return true
      end
    end
    return #report > 0
  end)
end

local ok, err = pcall(function()
  local id = dofile(os.getenv('ATTACH'))
  local client = vim.lsp.get_client_by_id(id)
  local status
  client.config.on_exit = function(code, signal)
    status = string.format('status %d, signal %d', code, signal)
  end
  await('initialize', function() return client.initialized or status end)
  assert(not status, status)
  scenarios[os.getenv('SCENARIO')](client)
  client.stop()
  await('the exit', function() return status end)
  note('exit: %s', status)
end)
if not ok then note('error: %s', err) end
vim.fn.writefile(report, os.getenv('REPORT'))
vim.cmd('qall!')
