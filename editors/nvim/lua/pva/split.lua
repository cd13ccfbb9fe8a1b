-- The read-only split in which reports appear. There is one, and each report replaces the last.

local M = {}

local name = 'pva://report'
local min_columns_for_vertical = 140

---@type integer?
local buffer

---@return integer? buffer Nil while the split is closed.
function M.buffer()
  return buffer and vim.api.nvim_buf_is_loaded(buffer) and buffer or nil
end

local function create_buffer()
  buffer = vim.api.nvim_create_buf(false, true)
  vim.api.nvim_buf_set_name(buffer, name)
  vim.bo[buffer].bufhidden = 'wipe'
  vim.keymap.set('n', 'q', '<Cmd>bwipeout<CR>', { buffer = buffer, desc = 'Close the report' })
end

local function create_window()
  local wide = vim.api.nvim_win_get_width(0) >= min_columns_for_vertical
  local window = vim.api.nvim_open_win(buffer, true, {
    split = wide and 'right' or 'below',
    width = wide and math.floor(vim.api.nvim_win_get_width(0) * 0.4) or nil,
  })
  local options = {
    number = false,
    relativenumber = false,
    list = false,
    spell = false,
    wrap = true,
    linebreak = true,
    breakindent = true,
    breakindentopt = 'shift:4',
  }
  for option, value in pairs(options) do
    vim.wo[window][0][option] = value
  end
  vim.bo[buffer].filetype = 'pva'
end

---Opens the split or moves into it.
---@param text string
---@return integer buffer
function M.open(text)
  if not M.buffer() then
    create_buffer()
  end
  local window = vim.fn.bufwinid(buffer)
  if window == -1 then
    create_window()
  else
    vim.api.nvim_set_current_win(window)
  end
  M.update(text)
  vim.api.nvim_win_set_cursor(0, { 1, 0 })
  return buffer
end

---Replaces the text, if the split is still open.
---@param text string
function M.update(text)
  if M.buffer() then
    vim.bo[buffer].modifiable = true
    vim.api.nvim_buf_set_lines(buffer, 0, -1, false, vim.split(text, '\n', { trimempty = true }))
    vim.bo[buffer].modifiable = false
  end
end

return M
