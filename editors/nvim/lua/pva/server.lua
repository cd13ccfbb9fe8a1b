-- The plug-in's side of the connection to `pva lsp`. docs/lsp.md describes the messages.

local M = {}

local exit_timeout_ms = 2000

---Whether a client is pva's and has been told to shut down. Neovim leaves it attached, and goes on
---sending it requests that the protocol has it refuse, until its process has ended.
---@param client_id integer
---@return boolean
function M.is_leaving(client_id)
  local client = vim.lsp.get_client_by_id(client_id)
  return client ~= nil and client.name == 'pva' and client:is_stopped()
end

---@param buffer integer
---@return vim.lsp.Client?
function M.client(buffer)
  return vim.iter(vim.lsp.get_clients({ name = 'pva', bufnr = buffer })):find(function(client)
    return not client:is_stopped()
  end)
end

---Neovim calls every `.h` file C++. The server tells which of them are C.
---@param buffer integer
---@return boolean
function M.may_be_c(buffer)
  local filetype = vim.bo[buffer].filetype
  return filetype ~= 'cpp' or vim.endswith(vim.api.nvim_buf_get_name(buffer), '.h')
end

---The configured executable, unless the command is a Lua function.
---@return string?
function M.program()
  local cmd = vim.lsp.config.pva.cmd
  return type(cmd) == 'table' and cmd[1] or nil
end

---@param message string
function M.warn(message)
  vim.notify('pva: ' .. message, vim.log.levels.WARN)
end

---Asks about a buffer. The callback gets a message for the user, or else the result.
---@param buffer integer
---@param method string
---@param params table Without `uri`, which is added.
---@param callback fun(problem: string?, result: any)
function M.request(buffer, method, params, callback)
  local client = vim.api.nvim_buf_is_loaded(buffer) and M.client(buffer)
  if not client then
    return callback('the server is not attached to the buffer. See :checkhealth pva')
  end
  params = vim.tbl_extend('force', params, { uri = vim.uri_from_bufnr(buffer) })
  client:request(method, params, function(err, result)
    callback(err and err.message, result)
  end, buffer)
end

---Handles `pva/status`, which says that a document's answers have settled.
---@param status { uri: string, missingHeaders: string[], refusal?: string|vim.NIL }
function M.on_status(status)
  local buffer = vim.uri_to_bufnr(status.uri)
  if vim.api.nvim_buf_is_loaded(buffer) then
    vim.b[buffer].pva_missing_headers = status.missingHeaders
    vim.b[buffer].pva_refusal = status.refusal ~= vim.NIL and status.refusal or nil
    vim.api.nvim_exec_autocmds('User', { pattern = 'PvaSettled', data = { buf = buffer } })
    vim.cmd.redrawstatus({ bang = true })
  end
end

---@param buffer integer
---@return string[]
function M.missing_headers(buffer)
  return vim.b[buffer].pva_missing_headers or {}
end

---Why the buffer has no values, if the server will not read it.
---@param buffer integer
---@return string?
function M.refusal(buffer)
  return vim.b[buffer].pva_refusal
end

---Calls back with each buffer that pva attaches to, or detaches from.
---@param change 'LspAttach'|'LspDetach'
---@param group integer
---@param callback fun(buffer: integer, client_id: integer)
function M.on(change, group, callback)
  vim.api.nvim_create_autocmd(change, {
    group = group,
    callback = function(event)
      if vim.lsp.get_client_by_id(event.data.client_id).name == 'pva' then
        callback(event.buf, event.data.client_id)
      end
    end,
  })
end

---Changes settings for the running servers and for later ones.
---@param settings table<string, any>
function M.configure(settings)
  vim.lsp.config('pva', { settings = { pva = settings } })
  for _, client in ipairs(vim.lsp.get_clients({ name = 'pva' })) do
    client.settings = vim.tbl_deep_extend('force', client.settings, { pva = settings })
    client:notify('workspace/didChangeConfiguration', { settings = client.settings })
  end
end

function M.restart()
  local clients = vim.lsp.get_clients({ name = 'pva' })
  for _, client in ipairs(clients) do
    client:stop()
  end
  for _, client in ipairs(clients) do
    local exited = vim.wait(exit_timeout_ms, function()
      return not vim.lsp.get_client_by_id(client.id)
    end)
    if not exited then
      client:stop(true)
    end
  end
  vim.cmd.doautoall('nvim.lsp.enable FileType')
end

return M
