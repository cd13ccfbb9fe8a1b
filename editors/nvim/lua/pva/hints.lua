-- Turns on inlay hints, and keeps what Neovim draws of them current.
--
-- Neovim keeps one text version for all of a buffer's servers and draws a line once per
-- version. So when two servers give hints, the first to answer has the other's old hints drawn on
-- the new text, which fails with "Invalid 'col'" on a line that got shorter, and the second answer
-- is never drawn. `keep_current` mends both through the public handlers, in pva's buffers only.

local scope = require('pva.scope')
local server = require('pva.server')

local M = {}

local method = 'textDocument/inlayHint'

---@class pva.StoredHints What Neovim holds for one buffer.
---@field version integer
---@field lines string[] The text of that version.
---@field by_client table<integer, lsp.InlayHint[]>

---@type table<integer, pva.StoredHints>
local stored = {}

---@type lsp.Handler? The handler that ours wraps.
local store_in_neovim

---@param group integer
function M.enable(group)
  server.on('LspAttach', group, function(buffer)
    vim.lsp.inlay_hint.enable(true, { bufnr = buffer })
  end)
end

---@param buffer integer
function M.toggle(buffer)
  local filter = { bufnr = buffer }
  vim.lsp.inlay_hint.enable(not vim.lsp.inlay_hint.is_enabled(filter), filter)
end

---@param buffer integer
---@param client_id integer
---@param hints lsp.InlayHint[]
local function store(buffer, client_id, hints)
  stored[buffer].by_client[client_id] = hints
  local context = { bufnr = buffer, client_id = client_id, version = stored[buffer].version }
  -- Neovim rewrites the positions in place.
  store_in_neovim(nil, vim.deepcopy(hints), context)
end

---How many hints Neovim holds on a line. It forgets them all when they are turned off.
---@param buffer integer
---@param hint lsp.InlayHint? Gives the line.
---@return integer
local function count_beside(buffer, hint)
  if not hint then
    return 0
  end
  local line = hint.position.line
  local start, stop = { line = line, character = 0 }, { line = line + 1, character = 0 }
  return #vim.lsp.inlay_hint.get({ bufnr = buffer, range = { start = start, ['end'] = stop } })
end

---Has every line drawn afresh. Neovim also asks the servers again.
---@param client_id integer
local function redraw(client_id)
  vim.lsp.handlers['workspace/inlayHint/refresh'](nil, nil, { client_id = client_id })
end

---Moves a buffer to a new text version. Another server's hints stay on unchanged lines, so that
---they do not flicker. pva's go, since an edit elsewhere may have made them false.
---@param buffer integer
---@param version integer
local function advance(buffer, version)
  local old = stored[buffer] or { by_client = {} }
  local lines = vim.api.nvim_buf_get_lines(buffer, 0, -1, false)
  stored[buffer] = { version = version, lines = lines, by_client = {} }
  for id, hints in pairs(old.by_client) do
    local client = vim.lsp.get_client_by_id(id)
    if client then
      local function still_applies(hint)
        local row = hint.position.line + 1
        return client.name ~= 'pva' and old.lines[row] == lines[row]
      end
      store(buffer, id, vim.tbl_filter(still_applies, hints))
    end
  end
end

---@type lsp.Handler
local function on_hints(err, hints, context)
  local buffer, client_id = context.bufnr, context.client_id
  if server.is_leaving(client_id) then
    return
  end
  local current = context.version == vim.lsp.util.buf_versions[buffer]
  if err or not (hints and current and server.client(buffer)) then
    return store_in_neovim(err, hints, context)
  end
  if client_id == server.client(buffer).id then
    hints = scope.shown(buffer, hints)
  end
  local maybe_drawn = stored[buffer] and stored[buffer].version == context.version
  if not maybe_drawn then
    advance(buffer, context.version)
  end
  local changed = not vim.deep_equal(stored[buffer].by_client[client_id] or {}, hints)
  local held = count_beside(buffer, hints[1])
  store(buffer, client_id, hints)
  if maybe_drawn and (changed or count_beside(buffer, hints[1]) ~= held) then
    redraw(client_id)
  end
end

---@param event { buf: integer, data: { client_id: integer } }
local function on_detach(event)
  local hints = stored[event.buf]
  if hints and hints.by_client[event.data.client_id] then
    store(event.buf, event.data.client_id, {})
  end
end

---@param buffer integer
local function redraw_own(buffer)
  local client = server.client(buffer)
  if client then
    redraw(client.id)
  end
end

---@param buffer integer
---@param name pva.Scope
function M.set_scope(buffer, name)
  scope.current = name
  redraw_own(buffer)
end

---@param event { buf: integer }
local function on_cursor(event)
  local row = vim.api.nvim_win_get_cursor(0)[1]
  if scope.current ~= 'all' and vim.b[event.buf].pva_cursor_row ~= row then
    vim.b[event.buf].pva_cursor_row = row
    redraw_own(event.buf)
  end
end

function M.keep_current()
  if store_in_neovim then
    return
  end
  store_in_neovim = vim.lsp.handlers[method]
  vim.lsp.handlers[method] = on_hints
  local group = vim.api.nvim_create_augroup('pva.hints', {})
  vim.api.nvim_create_autocmd('LspDetach', { group = group, callback = on_detach })
  vim.api.nvim_create_autocmd('BufUnload', {
    group = group,
    callback = function(event)
      stored[event.buf] = nil
    end,
  })
  -- A server's refresh passes over hidden buffers, whose headers may have changed meanwhile.
  vim.api.nvim_create_autocmd('BufWinEnter', {
    group = group,
    callback = function(event)
      redraw_own(event.buf)
    end,
  })
  local moves = { 'CursorMoved', 'CursorMovedI' }
  vim.api.nvim_create_autocmd(moves, { group = group, callback = on_cursor })
end

return M
