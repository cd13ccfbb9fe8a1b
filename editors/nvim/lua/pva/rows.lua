-- The lines of a report whose rows open to their details.

local M = {}

---@class pva.Row
---@field depth integer
---@field text string
---@field line? integer The source line that it is about.
---@field details { text: string }[]

---@class pva.Report
---@field text string
---@field function? string
---@field namesake? integer
---@field rows? pva.Row[]

---@param report pva.Report
---@param open table<string, boolean> By the text of a row.
---@return string text
---@return table<integer, pva.Row> rows The row that each line shows or belongs to.
function M.layout(report, open)
  if not report.rows then
    return report.text, {}
  end
  local lines, rows = { report.text:match('[^\n]*') }, {}
  for _, row in ipairs(report.rows) do
    local indent, is_open = ('  '):rep(row.depth), open[row.text]
    local sign = #row.details == 0 and '  ' or is_open and '▾ ' or '▸ '
    table.insert(lines, indent .. sign .. row.text)
    rows[#lines] = row
    for _, detail in ipairs(is_open and row.details or {}) do
      table.insert(lines, indent .. '    │ ' .. detail.text)
      rows[#lines] = row
    end
  end
  return table.concat(lines, '\n'), rows
end

return M
