-- Starts the server for the current directory, and attaches it to every Go buffer.
local here = vim.fn.fnamemodify(debug.getinfo(1, 'S').source:sub(2), ':p:h')

local client = vim.lsp.start_client({
  name = 'baton',
  cmd = { 'go', 'run', '-C', here, '.' },
  root_dir = vim.fn.getcwd(),
})

vim.api.nvim_create_autocmd('FileType', {
  pattern = 'go',
  callback = function(event) vim.lsp.buf_attach_client(event.buf, client) end,
})
for _, buffer in ipairs(vim.api.nvim_list_bufs()) do
  if vim.bo[buffer].filetype == 'go' then vim.lsp.buf_attach_client(buffer, client) end
end

return client
