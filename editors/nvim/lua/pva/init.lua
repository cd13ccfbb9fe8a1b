-- Entry point: `require('pva').setup()`. See `:help pva`.

local M = {}

---@class pva.Options
---@field cmd? string[] The server's command line. Default: `{ 'pva', 'lsp' }`.
---@field hints? boolean Turn on inlay hints where pva attaches. Default: true.
---@field scope? pva.Scope Where hints show: everywhere, or near the cursor. Default: `'all'`.
---@field lenses? boolean Show code lenses and keep them current. Default: true.
---@field log? string What the server logs, as `PVA_LOG`, such as `'debug'`. `:Pva log` shows it.
---@field settings? table<string, any> The server's settings, with the keys of pva.toml.

---@param group integer
local function warn_if_not_installed(group)
  vim.api.nvim_create_autocmd('FileType', {
    group = group,
    pattern = 'c',
    once = true,
    callback = function()
      local server = require('pva.server')
      local program = server.program()
      if program and vim.fn.executable(program) == 0 then
        server.warn(('cannot find the program "%s". See :checkhealth pva'):format(program))
      end
    end,
  })
end

---Starts pva for C buffers, with hints, lenses and the `:Pva` command.
---@param options? pva.Options
function M.setup(options)
  if vim.fn.has('nvim-0.11') == 0 then
    return require('pva.server').warn('Neovim 0.11 or later is needed')
  end
  options = options or {}
  vim.validate('cmd', options.cmd, 'table', true)
  vim.validate('hints', options.hints, 'boolean', true)
  vim.validate('scope', options.scope, function(name)
    return vim.list_contains(require('pva.scope').names, name)
  end, true, 'all, function or line')
  vim.validate('lenses', options.lenses, 'boolean', true)
  vim.validate('log', options.log, 'string', true)
  vim.validate('settings', options.settings, 'table', true)

  require('pva.scope').current = options.scope or 'all'
  local group = vim.api.nvim_create_augroup('pva', {})
  if options.hints ~= false then
    require('pva.hints').enable(group)
  end
  if options.lenses ~= false then
    require('pva.lenses').enable(group)
  end
  require('pva.command').define()
  warn_if_not_installed(group)
  vim.lsp.config('pva', {
    cmd = options.cmd,
    cmd_env = options.log and { PVA_LOG = options.log },
    settings = options.settings and { pva = options.settings },
  })
  vim.lsp.enable('pva')
end

---For a status line: '' where pva is not attached, else 'pva', 'pva: 2 headers missing' or
---'pva: not this file'.
---@param buffer? integer Default: the current one.
---@return string
function M.status(buffer)
  local server = require('pva.server')
  if not server.client(buffer or 0) then
    return ''
  end
  if server.refusal(buffer or 0) then
    return 'pva: not this file'
  end
  local missing = #server.missing_headers(buffer or 0)
  if missing == 0 then
    return 'pva'
  end
  return ('pva: %d %s missing'):format(missing, missing == 1 and 'header' or 'headers')
end

return M
