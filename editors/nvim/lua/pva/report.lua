-- A function's behaviour or diff, or the doctor's findings, in a split that follows edits.

local server = require('pva.server')
local split = require('pva.split')

local M = {}

---@alias pva.ReportKind 'behavior'|'diff'|'doctor'

---@class pva.Query
---@field function? string A function's name, or else
---@field position? lsp.Position a position inside it.
---@field with? table<string, string> Inputs to fix.

---@class pva.Subject
---@field kind pva.ReportKind
---@field source integer The buffer that the report is about.
---@field query pva.Query

---@type pva.Subject?
local shown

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
  return cited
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
local function refresh(subject)
  server.request(subject.source, 'pva/' .. subject.kind, subject.query, function(problem, report)
    if subject == shown then
      local gone = ('%s is no longer defined.'):format(subject.query['function'])
      split.update(problem or report and report.text or gone)
    end
  end)
end

---@param subject pva.Subject
---@param text string
local function show(subject, text)
  shown = subject
  local buffer = split.open(text)
  vim.keymap.set('n', '<CR>', jump_to_source, { buffer = buffer, desc = 'Jump to the cited line' })
  vim.keymap.set('n', 'i', edit_inputs, {
    buffer = buffer,
    expr = true,
    replace_keycodes = false,
    desc = 'Fix inputs',
  })
  vim.api.nvim_create_autocmd('User', {
    group = vim.api.nvim_create_augroup('pva.report', {}),
    pattern = 'PvaSettled',
    callback = function(event)
      if split.buffer() and event.data.buf == subject.source then
        refresh(subject)
      end
    end,
  })
end

---@param kind pva.ReportKind
---@param source integer
---@param query pva.Query
function M.open(kind, source, query)
  server.request(source, 'pva/' .. kind, query, function(problem, report)
    if problem or not report then
      return server.warn(problem or 'put the cursor in a function first')
    end
    -- Edits move positions, so from here on the function goes by its name.
    local by_name = { ['function'] = report['function'], with = query.with }
    show({ kind = kind, source = source, query = by_name }, report.text)
  end)
end

return M
