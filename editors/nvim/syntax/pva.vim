" Highlights pva's reports. Their headings are not indented, and their listings are C.

if exists('b:current_syntax')
  finish
endif

syntax match pvaHeading /^\S.*/ contains=pvaLine
syntax match pvaLine /\<line \d\+/
syntax match pvaUncertain /[≈⊤]/

highlight default link pvaHeading Title
highlight default link pvaLine Underlined
highlight default link pvaUncertain DiagnosticWarn

let b:current_syntax = 'pva'
