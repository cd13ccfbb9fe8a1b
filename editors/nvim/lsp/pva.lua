-- The server's configuration, for `vim.lsp.enable('pva')`. `require('pva').setup()` builds on it.

---@param kind pva.ReportKind
local function lens_command(kind)
  ---@param command lsp.Command
  ---@param context { bufnr: integer }
  return function(command, context)
    require('pva.lenses').restore(context.bufnr)
    require('pva.report').open(kind, context.bufnr, command.arguments[1])
  end
end

---@type vim.lsp.Config
return {
  cmd = { 'pva', 'lsp' },
  filetypes = { 'c', 'cpp' },
  root_markers = { 'pva.toml', 'compile_commands.json', 'compile_flags.txt', '.git' },
  root_dir = function(buffer, attach)
    if require('pva.server').may_be_c(buffer) then
      attach(vim.fs.root(buffer, vim.lsp.config.pva.root_markers))
    end
  end,
  init_options = { clientCommands = true, status = true },
  commands = {
    ['pva.showBehavior'] = lens_command('behavior'),
    ['pva.showDiff'] = lens_command('diff'),
  },
  handlers = {
    ['pva/status'] = function(_, status)
      require('pva.server').on_status(status)
    end,
  },
  on_init = function()
    require('pva.hints').keep_current()
  end,
}
