//! Cuts the stream of expanded tokens into top-level items.
//!
//! Brackets decide, except in half-typed code, where they do not balance. So the head of a function
//! definition that is indented no further than the current item ends that item too, with a problem.

use super::declarator::{self, OldStyle};
use super::lexer::{Lexeme, MID_LINE};
use super::{Item, ItemKind};

#[derive(Default)]
pub struct Cutter {
    /// The state of the item with which the pending tokens start.
    item: Scan,
    /// How many of the pending tokens are being scanned again, after a cut behind the scan.
    rescanned: usize,
}

/// Indices count from the item's first token.
#[derive(Default)]
struct Scan {
    next: usize,
    braces: u32,
    /// Parentheses and square brackets outside all braces.
    parentheses: u32,
    has_initializer: bool,
    /// A word follows a `)`, as a parameter's declaration does in an old-style definition.
    may_be_old_style: bool,
    /// With the indices after its first and its latest semicolon.
    old_style: Option<(OldStyle, usize, usize)>,
    /// Set once a `{` has opened whose `}` ends the item.
    block: Option<ItemKind>,
    /// Where the latest line starts that could begin the head of another function.
    head_start: Option<usize>,
    /// Where the item most likely should have ended, judging by indentation.
    likely_end: Option<usize>,
    /// Where the latest group of braces outside all parentheses ends.
    after_braces: usize,
}

struct Cut {
    end: usize,
    problem: Option<&'static str>,
}

const UNCLOSED: &str = "a bracket is not closed";
const UNFINISHED: &str = "the declaration has no closing `;`";

impl Cutter {
    /// Takes each finished item from the front of `pending`; at the end of the unit, all of it.
    #[inline]
    pub fn cut(&mut self, pending: &mut Vec<Lexeme>, at_end: bool, mut found: impl FnMut(Item)) {
        let mut start = 0;
        while start < pending.len() {
            let lexemes = &pending[start..];
            let cut = if self.item.next < lexemes.len() {
                self.item.next += 1;
                self.item.accept(&lexemes[..self.item.next], self.rescanned > 0)
            } else if at_end {
                Some(self.item.broken(lexemes.len(), self.rescanned > 0))
            } else {
                break;
            };
            let Some(Cut { end, problem }) = cut else { continue };
            let scan = std::mem::take(&mut self.item);
            self.rescanned = self.rescanned.max(scan.next).saturating_sub(end);
            let kind = match scan.block {
                Some(function @ ItemKind::Function { body, .. }) if (body as usize) < end => {
                    function
                }
                _ => ItemKind::Declaration,
            };
            if end > 1 || lexemes[0].punct != b';' {
                found(Item::new(kind, &lexemes[..end], problem));
            }
            start += end;
        }
        if start > 0 {
            pending.drain(..start);
        }
    }
}

impl Scan {
    /// Looks at the last of `lexemes`, which are the item so far.
    #[inline]
    fn accept(&mut self, lexemes: &[Lexeme], rescanning: bool) -> Option<Cut> {
        let (last, before) = lexemes.split_last()?;
        if last.indent != MID_LINE {
            self.start_line(before, last);
        }
        let end = lexemes.len();
        match last.punct {
            b'{' => return self.open_brace(before, rescanning),
            b'}' if self.braces == 0 => {
                return Some(Cut { end, problem: Some("the `}` closes nothing") });
            }
            b'}' => {
                self.braces -= 1;
                self.head_start = None;
                if self.parentheses == 0 {
                    self.after_braces = end;
                }
                return (self.braces == 0 && self.block.is_some())
                    .then_some(Cut { end, problem: None });
            }
            _ if self.braces > 0 => {}
            b'(' | b'[' => self.parentheses += 1,
            b')' | b']' => self.parentheses = self.parentheses.saturating_sub(1),
            b';' => return self.semicolon(before, rescanning),
            _ if self.parentheses > 0 => {}
            b'=' => self.has_initializer = true,
            _ if last.is_word() && before.last().is_some_and(|previous| previous.punct == b')') => {
                self.may_be_old_style |= !declarator::takes_operand(last);
            }
            _ => {}
        }
        None
    }

    fn start_line(&mut self, before: &[Lexeme], first: &Lexeme) {
        let (Some(item), Some(previous)) = (before.first(), before.last()) else { return };
        if first.indent > if item.indent == MID_LINE { 0 } else { item.indent } {
            return;
        }
        let in_block = self.block.is_some();
        if first.punct == b'}' && self.braces > 1 {
            self.likely_end.get_or_insert(before.len() + 1);
        } else if first.is_word() {
            let continues = previous.is_word() || matches!(previous.punct, b'*' | b',' | b'(');
            if !continues || self.head_start.is_none() {
                self.head_start = Some(before.len());
            }
            let is_file_scope = matches!(first.text(), "typedef" | "static" | "extern");
            if self.braces > 0 && (is_file_scope || in_block && declarator::is_tag_keyword(first)) {
                self.likely_end.get_or_insert(before.len());
            }
        }
    }

    fn semicolon(&mut self, before: &[Lexeme], rescanning: bool) -> Option<Cut> {
        let end = before.len() + 1;
        if let Some((style, first, latest)) = &mut self.old_style {
            let declares = style.declares_parameter(before, std::mem::replace(latest, end));
            return (!declares).then_some(Cut { end: *first, problem: None });
        }
        if let Some(start) = self.other_head(before)
            && OldStyle::recognize(&before[start..]).is_some()
        {
            return Some(self.broken(start, rescanning));
        }
        if self.may_be_old_style && !self.has_initializer && self.parentheses == 0 {
            self.old_style = OldStyle::recognize(before).map(|style| (style, end, end));
        }
        self.old_style
            .is_none()
            .then_some(Cut { end, problem: (self.parentheses > 0).then_some(UNCLOSED) })
    }

    fn open_brace(&mut self, before: &[Lexeme], rescanning: bool) -> Option<Cut> {
        let is_nested = self.is_nested();
        if let Some(start) = self.other_head(before)
            && is_function_head(&before[start..])
        {
            return Some(self.broken(start, rescanning));
        }
        self.braces += 1;
        let recent = &before[self.after_braces..];
        if is_nested || declarator::opens_members(recent) {
            return None;
        }
        let name = match &self.old_style {
            Some((style, _, latest)) if *latest == before.len() => Some(style.name),
            Some((_, first, _)) => return Some(Cut { end: *first, problem: None }),
            None => declarator::function_name(recent).map(|name| self.after_braces + name),
        };
        // Statements are left at the top level by a `}` too many.
        if before.first().is_none_or(declarator::is_statement_keyword) {
            self.block = Some(ItemKind::Declaration);
        } else if let Some(name) = name {
            let (name_token, body) = (name as u32, before.len() as u32);
            self.block =
                Some(ItemKind::Function { name: before[name].token.text, name_token, body });
        }
        None
    }

    fn is_nested(&self) -> bool {
        self.braces > 0 || self.parentheses > 0 || self.has_initializer
    }

    /// Takes the start of the latest lines, if a function's head there could not be this item's.
    fn other_head(&mut self, before: &[Lexeme]) -> Option<usize> {
        let start = self.head_start.take()?;
        (self.is_nested() || self.old_style.is_none() && ends_in_call(&before[..start]))
            .then_some(start)
    }

    /// Ends an unfinished item at `latest` or before. No token is scanned more than twice over.
    fn broken(&self, latest: usize, rescanning: bool) -> Cut {
        let end = self.likely_end.filter(|&end| end < latest && !rescanning).unwrap_or(latest);
        Cut {
            end,
            problem: Some(if self.braces + self.parentheses > 0 { UNCLOSED } else { UNFINISHED }),
        }
    }
}

/// Whether the tokens end like `int f(void)` or `MACRO(x)`, which no function's head goes on from.
fn ends_in_call(lexemes: &[Lexeme]) -> bool {
    lexemes.last().is_some_and(|last| last.punct == b')')
        && declarator::function_name(lexemes).is_some()
}

/// Whether these tokens, before a `{`, can be nothing but a return type and a declarator.
fn is_function_head(head: &[Lexeme]) -> bool {
    let semicolon = head.iter().position(|lexeme| lexeme.punct == b';');
    let mut depth = 0;
    let is_declaration = head.iter().all(|lexeme| {
        depth += declarator::depth_change(lexeme);
        depth > 0
            || depth == 0
                && !matches!(lexeme.punct, b'=' | b':')
                && !declarator::is_statement_keyword(lexeme)
    });
    let name = match (semicolon, head.last().map(|last| last.punct)) {
        (None, Some(b')')) if !declarator::opens_members(head) => declarator::function_name(head),
        (Some(first), Some(b';')) => OldStyle::recognize(&head[..first]).map(|style| style.name),
        _ => None,
    };
    is_declaration && depth == 0 && name.is_some_and(|name| name > 0)
}
