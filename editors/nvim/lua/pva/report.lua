-- A function's behaviour or diff, or the doctor's findings, in a split that follows edits.

local rows = require('pva.rows')
local server = require('pva.server')
local split = require('pva.split')

local M = {}

---@alias pva.ReportKind 'behavior'|'diff'|'doctor'

---@class pva.Query
---@field function? string A function's name, or else
---@field position? lsp.Position a position inside it.
---@field namesake? integer Which of the definitions of that name that the build leaves out.
---@field with? table<string, string> Inputs to fix.
---@field full? boolean The full listing, in place of the short report.

---@class pva.Subject
---@field kind pva.ReportKind
---@field source integer The buffer that the report is about.
---@field query pva.Query
---@field report pva.Report The latest one.
---@field open table<string, boolean> The rows that show their details, by their text.
---@field rows table<integer, pva.Row> By line of the split.

---@type pva.Subject?
local shown
local follows_cursor = false
local cursor_pause_ms = 150

---The subject of the report in the current window, if it holds one.
---@return pva.Subject?
function M.focused()
  return vim.api.nvim_get_current_buf() == split.buffer() and shown or nil
end

---The source line cited under or after the cursor, else the last one cited before it.
---@return integer?
local function cited_line()
  local column, cited = vim.fn.col('.'), nil
  for number, stop in vim.api.nvim_get_current_line():gmatch('%f[%w_]line (%d+)()') do
    cited = tonumber(number)
    if column < stop then
      break
    end
  end
  local row = shown.rows[vim.fn.line('.')]
  return cited or row and row.line
end

local function jump_to_source()
  local line, source = cited_line(), shown.source
  if not (line and vim.api.nvim_buf_is_loaded(source)) then
    return
  end
  local window = vim.fn.bufwinid(source)
  if window == -1 then
    vim.cmd.sbuffer(source)
  else
    vim.api.nvim_set_current_win(window)
  end
  vim.cmd.normal({ line .. 'Gzv^', bang = true })
end

---@return string keys A command line that holds the present inputs, ready to edit.
local function edit_inputs()
  local keys = ':Pva behavior '
  for name, value in vim.spairs(shown.query.with or {}) do
    keys = keys .. vim.fn.escape(name .. '=' .. value, ' \\') .. ' '
  end
  return keys
end

---@param subject pva.Subject
---@return string
local function layout(subject)
  local text
  text, subject.rows = rows.layout(subject.report, subject.open)
  return text
end

---@param subject pva.Subject
local function refresh(subject)
  server.request(subject.source, 'pva/' .. subject.kind, subject.query, function(problem, report)
    if subject == shown then
      local gone = ('%s is no longer defined.'):format(subject.query['function'])
      subject.report = not problem and report or { text = problem or gone }
      split.update(layout(subject))
    end
  end)
end

local function toggle_row()
  local row = shown.rows[vim.fn.line('.')]
  if row then
    shown.open[row.text] = not shown.open[row.text]
    split.update(layout(shown))
  end
end

local function toggle_full()
  shown.query.full = not shown.query.full
  refresh(shown)
end

local function toggle_following()
  follows_cursor = not follows_cursor
  vim.api.nvim_echo({ { follows_cursor and 'Follows the cursor' or 'Stays here' } }, false, {})
end

---Edits move positions, so from here on the function goes by its name.
---@param kind pva.ReportKind
---@param source integer
---@param query pva.Query
---@param report pva.Report
---@return pva.Subject
local function subject_of(kind, source, query, report)
  local by_name = {
    ['function'] = report['function'],
    namesake = report.namesake,
    with = query.with,
    full = query.full,
  }
  return { kind = kind, source = source, query = by_name, report = report, open = {}, rows = {} }
end

---Turns to the function under the cursor. Between functions, the last report stays.
local function follow_cursor()
  local buffer, earlier = vim.api.nvim_get_current_buf(), shown
  local client = server.client(buffer)
  if not (client and follows_cursor and split.buffer() and earlier.kind ~= 'doctor') then
    return
  end
  local position = vim.lsp.util.make_position_params(0, client.offset_encoding).position
  local query = { position = position, full = earlier.query.full }
  server.request(buffer, 'pva/' .. earlier.kind, query, function(_, report)
    local name = report and report['function']
    local is_same = buffer == earlier.source and name == earlier.query['function']
    is_same = is_same and report.namesake == earlier.query.namesake
    if name and not is_same and shown == earlier then
      shown = subject_of(earlier.kind, buffer, query, report)
      split.update(layout(shown))
    end
  end)
end

local function watch()
  local group, moves = vim.api.nvim_create_augroup('pva.report', {}), 0
  vim.api.nvim_create_autocmd('User', {
    group = group,
    pattern = 'PvaSettled',
    callback = function(event)
      if split.buffer() and event.data.buf == shown.source then
        refresh(shown)
      end
    end,
  })
  vim.api.nvim_create_autocmd('CursorMoved', {
    group = group,
    callback = function()
      moves = moves + 1
      local own = moves
      vim.defer_fn(function()
        return own == moves and follow_cursor()
      end, cursor_pause_ms)
    end,
  })
end

---@param subject pva.Subject
local function show(subject)
  shown = subject
  local buffer = split.open(layout(subject))
  local keys = {
    ['<CR>'] = { jump_to_source, 'Jump to the source' },
    ['<Tab>'] = { toggle_row, "Show or hide this line's details" },
    a = { toggle_full, 'Show every write and call, or the short report' },
    F = { toggle_following, 'Follow the cursor, or stay on this function' },
  }
  for key, action in pairs(keys) do
    vim.keymap.set('n', key, action[1], { buffer = buffer, desc = action[2] })
  end
  vim.keymap.set('n', 'i', edit_inputs, {
    buffer = buffer,
    expr = true,
    replace_keycodes = false,
    desc = 'Fix inputs',
  })
  watch()
end

---@param kind pva.ReportKind
---@param source integer
---@param query pva.Query
function M.open(kind, source, query)
  server.request(source, 'pva/' .. kind, query, function(problem, report)
    if problem or not report then
      return server.warn(problem or server.refusal(source) or 'put the cursor in a function first')
    end
    show(subject_of(kind, source, query, report))
  end)
end

return M
