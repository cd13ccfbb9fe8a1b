-- Shows code lenses and keeps them current.
--
-- Neovim 0.11 draws them, but leaves asking to the user. Neovim 0.12 asks only after an edit, and
-- from the first edit on ignores a server's refresh, so a verdict that takes a moment would never
-- show. There the plug-in draws pva's lenses itself, where 0.11 does.

local server = require('pva.server')

local M = {}

local method = 'textDocument/codeLens'
local scroll_pause_ms = 150
local draws_itself = vim.fn.has('nvim-0.12') == 1
local namespace = vim.api.nvim_create_namespace('pva.lenses')

---@param buffer integer
local function erase(buffer)
  vim.api.nvim_buf_clear_namespace(buffer, namespace, 0, -1)
end

---@type lsp.Handler
local function draw(err, lenses, context)
  local buffer = context.bufnr
  local is_current = context.version == vim.lsp.util.buf_versions[buffer]
  if err or not (is_current and server.client(buffer)) then
    return
  end
  ---@type table<integer, [string, string][]>
  local rows = vim.defaulttable(function()
    return {}
  end)
  for _, lens in ipairs(lenses or {}) do
    local chunks = rows[lens.range.start.line]
    if #chunks > 0 then
      table.insert(chunks, { ' | ', 'LspCodeLensSeparator' })
    end
    table.insert(chunks, { lens.command.title, 'LspCodeLens' })
  end
  erase(buffer)
  for row, chunks in pairs(rows) do
    local mark = { virt_text = chunks, hl_mode = 'combine', strict = false }
    vim.api.nvim_buf_set_extmark(buffer, namespace, row, 0, mark)
  end
end

---@param buffer integer
---@param lens lsp.CodeLens
---@return boolean
local function is_on_screen(buffer, lens)
  local line = lens.range.start.line + 1
  return vim.iter(vim.fn.win_findbuf(buffer)):any(function(window)
    return vim.fn.line('w0', window) <= line and line <= vim.fn.line('w$', window)
  end)
end

---Shows the lenses once those on screen have their gists.
---@type lsp.Handler
local function resolve_and_show(err, lenses, context)
  local client = server.client(context.bufnr)
  local waiting = 1
  local function show_if_done()
    waiting = waiting - 1
    if waiting == 0 and server.client(context.bufnr) then
      local show = draws_itself and draw or vim.lsp.handlers[method]
      show(err, lenses, context)
    end
  end
  for _, lens in ipairs(client and lenses or {}) do
    if lens.data and is_on_screen(context.bufnr, lens) then
      waiting = waiting + 1
      client:request('codeLens/resolve', lens, function(_, resolved)
        lens.command = resolved and resolved.command or lens.command
        show_if_done()
      end, context.bufnr)
    end
  end
  show_if_done()
end

---Unlike `vim.lsp.codelens.refresh`, this is not dropped while an older request is pending.
---@param buffer integer
local function refresh(buffer)
  local client = server.client(buffer)
  if client then
    local params = { textDocument = vim.lsp.util.make_text_document_params(buffer) }
    client:request(method, params, resolve_and_show, buffer)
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
  server.on('LspAttach', group, refresh)
  vim.api.nvim_create_autocmd('User', {
    group = group,
    pattern = 'PvaSettled',
    callback = function(event)
      refresh(event.data.buf)
    end,
  })
  local scrolls = 0
  vim.api.nvim_create_autocmd('WinScrolled', {
    group = group,
    callback = function(event)
      scrolls = scrolls + 1
      local own = scrolls
      vim.defer_fn(function()
        if own == scrolls and vim.api.nvim_buf_is_loaded(event.buf) then
          refresh(event.buf)
        end
      end, scroll_pause_ms)
    end,
  })
  if draws_itself then
    server.on('LspAttach', group, function(_, client_id)
      vim.lsp.codelens.enable(false, { client_id = client_id })
    end)
    server.on('LspDetach', group, erase)
  end
end

---Neovim 0.11 erases a line's lenses when it runs one of them.
---@param buffer integer
function M.restore(buffer)
  if not draws_itself then
    refresh(buffer)
  end
end

return M
