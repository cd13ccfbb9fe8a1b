-- A real Neovim in a child process, driven by keys and judged by its screen.

local timeout_ms = 90000

---@class test.Editor
---@field channel integer
local Editor = {}
Editor.__index = Editor

---@param folder string The current folder.
---@param init string Lua, as a user's init.lua would hold it.
---@return test.Editor
function Editor.start(folder, init)
  local command = { vim.v.progpath, '--clean', '-n', '--embed', '--headless' }
  vim.list_extend(command, { '--cmd', 'set columns=200 lines=50 nomore', '--cmd', 'lua ' .. init })
  local channel = vim.fn.jobstart(command, {
    rpc = true,
    cwd = folder,
    env = {
      PATH = vim.fs.dirname(vim.env.PVA) .. ':' .. vim.env.PATH,
      XDG_STATE_HOME = vim.fn.tempname(),
    },
  })
  return setmetatable({ channel = channel }, Editor)
end

function Editor:stop()
  vim.fn.jobstop(self.channel)
end

---@param keys string
function Editor:type(keys)
  vim.rpcrequest(self.channel, 'nvim_input', keys)
end

---@param code string
function Editor:lua(code, ...)
  -- A request would hang behind a hit-enter prompt. The message stays in `:messages`.
  if vim.rpcrequest(self.channel, 'nvim_get_mode').blocking then
    self:type('<CR>')
  end
  return vim.rpcrequest(self.channel, 'nvim_exec_lua', code, { ... })
end

---@return string
function Editor:screen()
  return self:lua([[
    vim.cmd.redraw()
    local rows = {}
    for row = 1, vim.o.lines do
      local cells = {}
      for column = 1, vim.o.columns do
        cells[column] = vim.fn.screenstring(row, column)
      end
      rows[row] = table.concat(cells):gsub('%s+$', '')
    end
    return table.concat(rows, '\n')
  ]])
end

---@return string
function Editor:messages()
  return self:lua("return vim.api.nvim_exec2('messages', { output = true }).output")
end

---@param description string
---@param condition fun(): any
function Editor:wait(description, condition)
  local deadline = vim.uv.now() + timeout_ms
  while not condition() do
    if vim.uv.now() > deadline then
      local state = self:screen() .. '\n' .. self:messages()
      error(('gave up waiting for %s\n%s'):format(description, state), 3)
    end
    vim.wait(100)
  end
end

---@param text string
function Editor:sees(text)
  self:wait(vim.inspect(text), function()
    return self:screen():find(text, 1, true)
  end)
end

---@param text string
function Editor:stops_seeing(text)
  self:wait(vim.inspect(text) .. ' to go', function()
    return not self:screen():find(text, 1, true)
  end)
end

---@param expression string Lua, evaluated in the editor.
function Editor:finds(expression)
  self:wait(expression, function()
    return self:lua(('return (%s) and true or false'):format(expression))
  end)
end

---Moves the cursor to the next occurrence of the text.
---@param text string
function Editor:go_to(text)
  assert(self:lua([[return vim.fn.search('\\V' .. ..., 'c')]], text) > 0, text .. ' is not there')
end

return Editor
