-- The `:Pva` command.

local report = require('pva.report')
local server = require('pva.server')

local M = {}

---The C buffer and the function that a command means: the report's, or the cursor's.
---@return integer, pva.Query
local function target()
  local subject = report.focused()
  if subject then
    local query = subject.query
    return subject.source, { ['function'] = query['function'], namesake = query.namesake }
  end
  local buffer = vim.api.nvim_get_current_buf()
  local client = server.client(buffer)
  local cursor = client and vim.lsp.util.make_position_params(0, client.offset_encoding)
  return buffer, { position = cursor and cursor.position }
end

---Reads `name=value` words. Gives nil, after a warning, if one has another form.
---@param words string[]
---@return table<string, string>?
local function assignments(words)
  local values = vim.empty_dict()
  for _, word in ipairs(words) do
    local name, value = word:match('^([^=]+)=(.+)$')
    if not name then
      return server.warn(('expected NAME=VALUE, found "%s"'):format(word))
    end
    values[name] = value
  end
  return values
end

---@type table<string, fun(words: string[])>
local subcommands = { restart = server.restart }

function subcommands.behavior(words)
  local buffer, query = target()
  query.with = assignments(words)
  if query.with then
    report.open('behavior', buffer, query)
  end
end

function subcommands.diff()
  report.open('diff', target())
end

function subcommands.changes()
  server.request((target()), 'pva/changes', {}, function(problem, result)
    if problem or not result then
      return server.warn(problem or 'this file is not in a git repository with a commit')
    elseif #result.functions == 0 then
      return vim.notify('pva: no function differs from HEAD')
    end
    local items = vim.tbl_map(function(changed)
      local text = changed['function'] .. ': ' .. changed.title
      return { filename = vim.uri_to_fname(changed.uri), lnum = changed.line + 1, text = text }
    end, result.functions)
    vim.fn.setqflist({}, ' ', { title = 'pva: changed functions', items = items })
    vim.cmd.copen()
  end)
end

function subcommands.doctor()
  report.open('doctor', (target()), {})
end

function subcommands.hints(words)
  local hints, scopes = require('pva.hints'), require('pva.scope').names
  if not words[1] then
    hints.toggle((target()))
  elseif vim.list_contains(scopes, words[1]) then
    hints.set_scope((target()), words[1])
  else
    server.warn('expected one of ' .. table.concat(scopes, ', '))
  end
end

function subcommands.log()
  vim.cmd.tabnew(vim.fn.fnameescape(vim.lsp.log.get_filename()))
end

function subcommands.set(words)
  for key, text in pairs(assignments(words) or {}) do
    local is_json, value = pcall(vim.json.decode, text)
    if not is_json then
      value = text
    end
    for name in vim.iter(vim.split(key, '.', { plain = true })):rev() do
      value = { [name] = value }
    end
    server.configure(value)
  end
end

---@param prefix string
---@return string[]
local function subcommands_starting(prefix)
  local names = vim.tbl_filter(function(name)
    return vim.startswith(name, prefix)
  end, vim.tbl_keys(subcommands))
  table.sort(names)
  return names
end

---@param call { fargs: string[] }
local function run(call)
  local subcommand = subcommands[call.fargs[1] or 'behavior']
  if not subcommand then
    return server.warn('expected one of ' .. table.concat(subcommands_starting(''), ', '))
  end
  subcommand(vim.list_slice(call.fargs, 2))
end

function M.define()
  vim.api.nvim_create_user_command('Pva', run, {
    nargs = '*',
    desc = 'Symbolic values for C',
    complete = function(prefix, line)
      return line:match('Pva%s+%S*$') and subcommands_starting(prefix) or {}
    end,
  })
end

return M
