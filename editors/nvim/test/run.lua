-- Runs test/cases.lua, or those cases whose names hold the first argument. Started by ../ci.

package.path = 'test/?.lua;' .. package.path
local Editor = require('editor')

local parent = vim.fn.tempname()
vim.fn.mkdir(parent)
local made = vim.system({ vim.fs.abspath('../make-project'), parent }):wait()
assert(made.code == 0, made.stderr)
local project = vim.trim(made.stdout)
local install = ('vim.opt.runtimepath:append(%q) '):format(vim.fn.getcwd())

---@param case test.Case
---@param editor test.Editor
local function check(case, editor)
  case.run(editor)
  local messages = editor:messages()
  assert(messages == (case.messages or ''), 'unexpected messages:\n' .. messages)
end

local passed, failed = 0, 0
for _, case in ipairs(require('cases')) do
  if case.name:find(arg[1] or '', 1, true) then
    local editor = Editor.start(project, install .. case.init)
    local ok, problem = xpcall(check, debug.traceback, case, editor)
    editor:stop()
    io.write(ok and 'ok      ' or 'FAILED  ', case.name, '\n', ok and '' or problem .. '\n')
    io.flush()
    passed, failed = passed + (ok and 1 or 0), failed + (ok and 0 or 1)
  end
end
io.write(('%d passed, %d failed\n'):format(passed, failed))
vim.cmd.cquit({ count = (failed > 0 or passed == 0) and 1 or 0 })
