-- `:checkhealth pva`

local server = require('pva.server')

local M = {}

local version_timeout_ms = 10000

---@param program string
local function check_program(program)
  if vim.fn.executable(program) == 0 then
    return vim.health.error(('cannot find the program "%s"'):format(program), {
      "Run `cargo install --locked --path .` in pva's repository.",
      "Or give its path: `require('pva').setup({ cmd = { '/path/to/pva', 'lsp' } })`.",
    })
  end
  local path = vim.fn.exepath(program)
  local result = vim.system({ path, '--version' }, { text = true }):wait(version_timeout_ms)
  if result.code == 0 and vim.startswith(result.stdout, 'pva ') then
    vim.health.ok(('%s at %s'):format(vim.trim(result.stdout), path))
  else
    vim.health.error(('%s does not answer `--version` as pva does'):format(path))
  end
end

---@param buffer integer
local function check_buffer(buffer)
  local name = vim.fn.fnamemodify(vim.api.nvim_buf_get_name(buffer), ':~:.')
  local missing = server.missing_headers(buffer)
  if not server.client(buffer) then
    vim.health.warn(name .. ': the server is not attached', {
      "Call `require('pva').setup()` or `vim.lsp.enable('pva')`.",
      'If it has stopped, see ' .. vim.lsp.log.get_filename() .. ' and run `:Pva restart`.',
    })
  elseif server.refusal(buffer) then
    vim.health.warn(('%s: no values: %s'):format(name, server.refusal(buffer)))
  elseif #missing > 0 then
    vim.health.warn(
      ('%s: headers not found: %s'):format(name, table.concat(missing, ', ')),
      'Run `:Pva doctor` in that buffer.'
    )
  else
    vim.health.ok(name .. ': attached, and no header is missing')
  end
end

function M.check()
  vim.health.start('pva')
  if vim.fn.has('nvim-0.11') == 0 then
    return vim.health.error('Neovim 0.11 or later is needed')
  end
  local program = server.program()
  if program then
    check_program(program)
  end
  for _, buffer in ipairs(vim.api.nvim_list_bufs()) do
    local is_c = vim.bo[buffer].filetype == 'c' and vim.bo[buffer].buftype == ''
    if is_c or server.client(buffer) then
      check_buffer(buffer)
    end
  end
end

return M
