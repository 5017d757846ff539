-- Plays the scene that $SCENE names, and writes what Neovim made of the server's
-- messages to $REPORT. Columns are in bytes, after Neovim's own conversion.
local patience = 120000 -- the server may have to be compiled first
local report, scenes = {}, {}
local function note(...) table.insert(report, string.format(...)) end
local function await(what, condition) assert(vim.wait(patience, condition, 5), 'timed out waiting for ' .. what) end

local published = {}
local show = vim.lsp.handlers['textDocument/publishDiagnostics']
vim.lsp.handlers['textDocument/publishDiagnostics'] = function(err, params, ...)
  show(err, params, ...)
  published = params
end
vim.lsp.handlers['window/logMessage'] = function(_, params) note('log: %s', params.message) end

local function diagnostics(step, version)
  await(step, function() return published.version == (version or vim.b.changedtick) end)
  local shown = vim.tbl_map(function(d)
    return string.format('%d:%d-%d %s', d.lnum, d.col, d.end_col, d.message)
  end, vim.diagnostic.get(0))
  note('%s: [%s]', step, table.concat(shown, ', '))
end

local function symbols(client, query)
  local reply = assert(client.request_sync('workspace/symbol', { query = query }, patience, 0))
  for _, s in ipairs(reply.result) do
    local file = vim.fn.fnamemodify(vim.uri_to_fname(s.location.uri), ':.')
    note('%s %s in %s, line %d', vim.lsp.protocol.SymbolKind[s.kind], s.name, file, s.location.range.start.line)
  end
end

function scenes.edit(client)
  diagnostics('opened', 0)
  vim.cmd('normal! 2Gf?rt')
  diagnostics('mended')
  vim.cmd('normal! A + "𐐀" + 😀')
  diagnostics('broken')
  vim.cmd('normal! $r1')
  vim.cmd('normal! ofunc Unsaved() {}')
  vim.cmd('normal! ggo// 😀 one')
  vim.cmd('normal! o// two')
  vim.cmd('normal! kJ')
  diagnostics('typed')
  symbols(client, 'saved')
  note('hover: %d', client.request_sync('textDocument/hover', {}, patience, 0).err.code)

  vim.cmd('bdelete!')
  await('the close', function() return published.version == nil end)
  note('closed: %d diagnostics', #published.diagnostics)
  symbols(client, 'saved')
end

function scenes.cancel(client)
  vim.lsp.set_log_level('debug') -- Neovim hides a cancelled request's reply, but logs it
  local _, id = client.request('workspace/symbol', { query = '' }, function() note('not cancelled') end, 0)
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
  local client, status = vim.lsp.get_client_by_id(id), nil
  client.config.on_exit = function(code, signal) status = string.format('status %d, signal %d', code, signal) end
  await('initialize', function() return client.initialized or status end)
  assert(not status, status)
  scenes[os.getenv('SCENE')](client)
  client.stop()
  await('the exit', function() return status end)
  note('exit: %s', status)
end)
if not ok then note('error: %s', err) end
vim.fn.writefile(report, os.getenv('REPORT'))
vim.cmd('qall!')
