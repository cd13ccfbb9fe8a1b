-- What a user does and sees. Each case gets a fresh Neovim in a committed copy of zlib.

---@class test.Case
---@field name string
---@field init string The user's configuration.
---@field run fun(editor: test.Editor)
---@field messages? string All that `:messages` holds at the end. Default: nothing.

local setup = "require('pva').setup() "
local clangd = ([[
  vim.lsp.config('clangd', { cmd = { %q, '--background-index=false' }, filetypes = { 'c' } })
  vim.lsp.enable('clangd')
]]):format(vim.env.CLANGD)

---@param editor test.Editor
local function open_read_buf(editor)
  editor:lua("vim.cmd.edit('deflate.c')")
  editor:lua([[vim.fn.search('n = wsize;') vim.cmd('normal! zt')]])
  editor:go_to('local unsigned read_buf(')
end

---@param editor test.Editor
---@param pattern string
---@param replacement string
local function substitute(editor, pattern, replacement)
  editor:go_to(pattern)
  editor:type((':silent s/\\V%s/%s/<CR>'):format(pattern, replacement))
end

---@param editor test.Editor
local function add_extra(editor)
  editor:type('jounsigned extra = len + len;<Esc>')
  editor:sees('len + len; » extra = 2*strm->avail_in')
end

---@param editor test.Editor
local function daily_use(editor)
  open_read_buf(editor)
  editor:sees('n = wsize; » n = s->w_size')

  -- Before any edit, since Neovim asks which lens to run once there are two.
  editor:sees('unsigned size) { show behavior of function')
  editor:lua('vim.lsp.codelens.run()')
  editor:finds("vim.bo.filetype == 'pva' and vim.fn.search('strm->total_in', 'n') > 0")
  editor:type('q')
  editor:sees('unsigned size) { show behavior of function')

  add_extra(editor)
  editor:type('i + len<Esc>')
  editor:sees('len + len; » extra = 3*strm->avail_in')

  editor:type('^wK')
  editor:finds('vim.b.lsp_floating_preview')
  local hover = "vim.fn.getbufline(vim.fn.winbufnr(vim.b.lsp_floating_preview), 1, '$')"
  editor:finds(("vim.list_contains(%s, 'extra: unsigned = 3*strm->avail_in')"):format(hover))

  editor:type('0:Pva set notation=paper<CR>')
  editor:sees('extra = binop(')
end

---@type test.Case[]
return {
  { name = 'hints, typing, a hover, the lens and a setting', init = setup, run = daily_use },
  {
    name = 'the same with clangd attached, whose hints show too',
    init = setup .. clangd,
    run = function(editor)
      open_read_buf(editor)
      editor:sees('adler32(adler: strm->adler')
      daily_use(editor)
      editor:sees('adler32(adler: strm->adler')
    end,
  },
  {
    name = 'beside clangd, old hints are not drawn on lines that got shorter',
    init = setup .. clangd,
    run = function(editor)
      open_read_buf(editor)
      editor:type('jounsigned extra = len + len;<Esc>')
      for _, keys in ipairs({ 'jdd', 'o<Esc>', 'o<Esc>', 'dd' }) do
        editor:type(keys)
        editor:sees('len + len; » extra = 2*strm->avail_in')
        editor:sees('adler32(adler: strm->adler')
      end
    end,
  },
  {
    name = 'the report jumps to the source, takes inputs and follows edits',
    init = setup,
    run = function(editor)
      open_read_buf(editor)
      editor:sees('show behavior of function')
      editor:type('jj:Pva behavior<CR>')
      editor:finds("vim.bo.filetype == 'pva'")

      editor:go_to('strm->total_in ')
      editor:type('<CR>')
      editor:finds("vim.api.nvim_get_current_line() == '    strm->total_in += len;'")

      editor:type('<C-w>pisize=41 strm->avail_in=50<CR>')
      editor:sees('Returns 41')

      editor:type('<C-w>p')
      substitute(editor, 'return len;', 'return 2 * len;')
      editor:sees('Returns 82')
    end,
  },
  {
    name = "the report's lines open, and it follows the cursor",
    init = setup,
    run = function(editor)
      open_read_buf(editor)
      editor:sees('show behavior of function · changes')
      editor:type('jj:Pva behavior<CR>')
      editor:finds("vim.bo.filetype == 'pva'")
      editor:go_to('strm->total_in ')
      editor:type('<Tab>')
      editor:sees('│ strm->total_in += len')
      editor:type('a')
      editor:sees('Reads strm->avail_in')
      editor:type('aF<C-w>p')
      editor:go_to('deflateStateCheck(z_streamp strm) {')
      editor:sees('int deflateStateCheck(z_streamp strm), line')
    end,
  },
  {
    name = "hints can keep to the cursor's function or line",
    init = "require('pva').setup({ scope = 'function' })",
    run = function(editor)
      open_read_buf(editor)
      add_extra(editor)
      editor:stops_seeing('» n = s->w_size')
      editor:type(':Pva hints line<CR>j')
      editor:stops_seeing('» extra =')
      editor:type('k')
      editor:sees('» extra =')
      editor:type(':Pva hints all<CR>')
      editor:sees('» n = s->w_size')
    end,
  },
  {
    name = 'the second lens follows a refactoring, then a fault',
    init = setup,
    run = function(editor)
      editor:lua("vim.cmd.edit('deflate.c')")
      editor:go_to('deflateStateCheck(z_streamp strm) {')
      editor:sees('strm) { show behavior of function · changes nothing\n')
      substitute(editor, 'strm == Z_NULL', '!strm')
      editor:sees('behavior unchanged')
      substitute(editor, 'return 1;', 'return 2;')
      editor:sees('behavior changed')
      editor:type(':Pva changes<CR>')
      editor:finds("vim.bo.filetype == 'qf' and vim.fn.search(': behavior changed', 'n') > 0")
      editor:type(':cclose<CR>')
      editor:type(':Pva diff<CR>')
      editor:finds("vim.bo.filetype == 'pva' and vim.fn.search('was 1, now 2', 'n') > 0")
    end,
  },
  {
    name = "a lens shows once where the user turns on Neovim's own",
    init = setup .. 'if vim.lsp.codelens.enable then vim.lsp.codelens.enable() end',
    run = function(editor)
      editor:lua("vim.cmd.edit('deflate.c')")
      editor:go_to('deflateStateCheck(z_streamp strm) {')
      substitute(editor, 'strm == Z_NULL', '!strm')
      editor:sees('strm) { show behavior of function · changes nothing | behavior unchanged\n')
      assert(not editor:screen():find('\n%s*show behavior'), editor:screen())
    end,
  },
  {
    name = 'hints toggle, and come back once after a restart',
    init = setup .. clangd,
    run = function(editor)
      open_read_buf(editor)
      add_extra(editor)
      editor:type(':Pva hints<CR>')
      editor:stops_seeing('extra = 2*strm->avail_in')
      editor:type(':Pva hints<CR>')
      editor:sees('extra = 2*strm->avail_in')

      local old = editor:lua("return vim.lsp.get_clients({ name = 'pva' })[1].id")
      editor:type(':Pva restart<CR>')
      editor:finds(([[
        vim.iter(vim.lsp.get_clients({ name = 'pva', bufnr = 0 })):any(function(client)
          return client.id ~= %d and #vim.lsp.inlay_hint.get({ bufnr = 0 }) > 0
        end)
      ]]):format(old))
      editor:sees('len + len; » extra = 2*strm->avail_in\n')
    end,
  },
  {
    name = 'hints that are turned on again show, though clangd answers first',
    init = setup .. clangd,
    run = function(editor)
      open_read_buf(editor)
      add_extra(editor)
      editor:sees('adler32(adler: strm->adler')
      editor:sees('behavior unchanged')
      editor:type(':Pva hints<CR>')
      editor:stops_seeing('extra = 2*strm->avail_in')

      local pid = editor:lua([[
        return vim.iter(vim.api.nvim_get_proc_children(vim.fn.getpid())):find(function(child)
          return vim.api.nvim_get_proc(child).name == 'pva'
        end)
      ]])
      assert(vim.uv.kill(pid, 'sigstop'))
      editor:type(':Pva hints<CR>')
      local seen, problem = pcall(editor.sees, editor, 'adler32(adler: strm->adler')
      assert(vim.uv.kill(pid, 'sigcont'))
      assert(seen, problem)
      editor:sees('extra = 2*strm->avail_in')
    end,
  },
  {
    name = 'a server that is shutting down is left in peace',
    init = setup,
    run = function(editor)
      open_read_buf(editor)
      editor:sees('n = wsize; » n = s->w_size')
      -- What a refresh and a status do when they cross the shutdown request.
      editor:lua([[
        local client = vim.lsp.get_clients({ name = 'pva' })[1]
        local buffer = vim.api.nvim_get_current_buf()
        client:stop()
        vim.lsp.handlers['workspace/inlayHint/refresh'](nil, nil, { client_id = client.id })
        require('pva.server').on_status({ uri = vim.uri_from_bufnr(buffer), missingHeaders = {} })
      ]])
      editor:finds("#vim.lsp.get_clients({ name = 'pva' }) == 0")
      editor:stops_seeing('n = s->w_size')
      editor:stops_seeing('show behavior of function')
    end,
  },
  {
    name = 'a missing header shows in the status, the doctor and the health check',
    init = setup .. [[vim.o.statusline = "%{v:lua.require('pva').status()}"]],
    run = function(editor)
      editor:lua("vim.cmd.edit('orphan.c')")
      editor:sees('pva: 1 header missing')
      editor:type(':Pva doctor<CR>')
      editor:finds("vim.bo.filetype == 'pva' and vim.fn.search('absent.h', 'n') > 0")
      editor:type('q:silent checkhealth pva<CR>')
      editor:sees('orphan.c: headers not found: absent.h')
      editor:sees(vim.env.PVA)
    end,
  },
  {
    name = 'a header has hints, and a C++ file is left alone',
    init = setup,
    run = function(editor)
      editor:lua([[vim.fn.writefile({
        'static inline int area(int w) {', '  int h = w + 1;', '  return h + h;', '}'
      }, 'shape.h')]])
      editor:lua("vim.fn.writefile({ 'class Shape { int w; };' }, 'class.h')")
      editor:lua("vim.cmd.edit('shape.h')")
      editor:finds("vim.bo.filetype == 'cpp'")
      editor:sees('return h + h; » returns 2*w + 2')
      editor:lua("vim.cmd.edit('class.h')")
      editor:finds("require('pva').status() == 'pva: not this file'")
      editor:lua("vim.cmd.edit('shape.cpp')")
      editor:finds("vim.bo.filetype == 'cpp' and require('pva').status() == ''")
    end,
  },
  {
    name = 'switched-off code has hints and a report, and one action turns it on',
    init = setup,
    run = function(editor)
      local folder = vim.fn.tempname()
      vim.fn.mkdir(folder .. '/.git', 'p')
      vim.fn.writefile({
        '#ifdef FAST',
        'int step(int a) { int b = a + 3; return b + b; }',
        '#else',
        'int step(int a) { return a; }',
        '#endif',
        'int scale(int a) {',
        '  int n = a + 1;',
        '#ifdef WIDE',
        '  n *= 8;',
        '#endif',
        '  return n + n;',
        '}',
      }, folder .. '/off.c')
      editor:lua('vim.cmd.edit(...)', folder .. '/off.c')
      editor:sees('» returns 2*a + 6')
      editor:sees('show behavior of function · if FAST is defined')
      editor:go_to('return b + b')
      editor:type(':Pva behavior<CR>')
      editor:sees('Returns 2*a + 6')
      editor:type('<C-w>p')
      substitute(editor, 'a + 3', 'a + 4')
      editor:sees('Returns 2*a + 8')
      editor:go_to('n *= 8')
      editor:lua('vim.lsp.buf.code_action({ apply = true })')
      editor:sees('» returns 16*a + 16')
      assert(table.concat(vim.fn.readfile(folder .. '/pva.toml')):find('WIDE'))
    end,
  },
  {
    name = 'vim.lsp.enable alone attaches the server',
    init = "vim.lsp.enable('pva') vim.lsp.inlay_hint.enable()",
    run = function(editor)
      open_read_buf(editor)
      editor:sees('n = wsize; » n = s->w_size')
    end,
  },
  {
    name = 'a missing program gets one clear message',
    init = "require('pva').setup({ cmd = { 'no-such-pva', 'lsp' } })",
    messages = 'pva: cannot find the program "no-such-pva". See :checkhealth pva',
    run = function(editor)
      editor:lua("vim.cmd.edit('orphan.c') vim.cmd.edit('deflate.c')")
      editor:type(':silent checkhealth pva<CR>')
      editor:sees('cargo install')
    end,
  },
  {
    name = 'the help opens, and its tags are up to date',
    init = '',
    run = function(editor)
      editor:type(':help :Pva<CR>')
      editor:sees(':Pva behavior')
      local copy = vim.fn.tempname()
      vim.fn.mkdir(copy)
      vim.fn.writefile(vim.fn.readfile('doc/pva.txt'), copy .. '/pva.txt')
      vim.cmd.helptags(copy)
      local current = vim.deep_equal(vim.fn.readfile(copy .. '/tags'), vim.fn.readfile('doc/tags'))
      assert(current, 'run :helptags doc')
    end,
  },
}
