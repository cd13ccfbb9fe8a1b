-- Which of the server's hints are shown, and the mark that sets them off from the code.

local M = {}

---Not a character of C, so that a hint is not read as part of its line, whatever the colours.
local mark = '» '

---@alias pva.Scope 'all'|'function'|'line'

---@type pva.Scope[]
M.names = { 'all', 'function', 'line' }

---@type pva.Scope
M.current = 'all'

---@param buffer integer
---@param hint lsp.InlayHint
---@return boolean
local function is_near_cursor(buffer, hint)
  local own = { hint.position.line, hint.position.line }
  -- The server puts its function's first and last line into each hint's data.
  local first, last = unpack(M.current == 'function' and vim.tbl_get(hint, 'data', 'lines') or own)
  return vim.iter(vim.fn.win_findbuf(buffer)):any(function(window)
    local row = vim.api.nvim_win_get_cursor(window)[1] - 1
    return first <= row and row <= last
  end)
end

---@param buffer integer
---@param hints lsp.InlayHint[]
---@return lsp.InlayHint[]
function M.shown(buffer, hints)
  local shown = {}
  for _, hint in ipairs(hints) do
    if M.current == 'all' or is_near_cursor(buffer, hint) then
      table.insert(shown, vim.tbl_extend('force', hint, { label = mark .. hint.label }))
    end
  end
  return shown
end

return M
