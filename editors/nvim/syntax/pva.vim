" Highlights pva's reports. A heading is not indented, and a section's label is indented by two.

if exists('b:current_syntax')
  finish
endif

syntax match pvaHeading /^[^ ▸▾].*/ contains=pvaLine
syntax match pvaDetail /│.*/ contains=pvaLine
syntax match pvaLabel /^[ ▸▾] \zs\u\l\+\%( that$\)\=/
syntax match pvaLine /\<line \d\+/
syntax match pvaUncertain /[≈⊤]/

highlight default link pvaHeading Title
highlight default link pvaDetail Comment
highlight default link pvaLabel Function
highlight default link pvaLine Underlined
highlight default link pvaUncertain DiagnosticWarn

let b:current_syntax = 'pva'
