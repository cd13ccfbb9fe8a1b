-- Shows code lenses and keeps them current, which Neovim 0.11 leaves to the user.

local server = require('pva.server')

local M = {}

---Unlike `vim.lsp.codelens.refresh`, this is not dropped while an older request is pending.
---@param buffer integer
local function refresh(buffer)
  local client = server.client(buffer)
  if client then
    local params = { textDocument = vim.lsp.util.make_text_document_params(buffer) }
    client:request('textDocument/codeLens', params, nil, buffer)
  end
end

---@type lsp.Handler
local function on_refresh(_, _, context)
  local client = vim.lsp.get_client_by_id(context.client_id)
  for buffer in pairs(client and client.attached_buffers or {}) do
    refresh(buffer)
  end
  return vim.NIL
end

---@param group integer
function M.enable(group)
  vim.lsp.config('pva', {
    capabilities = { workspace = { codeLens = { refreshSupport = true } } },
    handlers = { ['workspace/codeLens/refresh'] = on_refresh },
  })
  server.on_attach(group, refresh)
  vim.api.nvim_create_autocmd('User', {
    group = group,
    pattern = 'PvaSettled',
    callback = function(event)
      refresh(event.data.buf)
    end,
  })
end

---Neovim erases a line's lenses when it runs one of them.
M.restore = refresh

return M
