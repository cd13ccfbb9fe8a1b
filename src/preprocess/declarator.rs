//! Just enough of C's declarations to find a function's name, without knowing which words are types.

use super::lexer::Lexeme;

/// The index of the name that a function definition with this head defines.
pub fn function_name(head: &[Lexeme]) -> Option<usize> {
    // With a header missing, unexpanded macros look like declarators too: `void f(void) LOCKS(m)`.
    let candidates = candidates(head);
    let follows_type = |&&name: &&usize| name > 0 && head[name - 1].punct != b')';
    candidates.iter().rfind(follows_type).or(candidates.last()).copied()
}

/// An old-style definition, as far as its head has been read.
pub struct OldStyle {
    pub name: usize,
    /// Those that no declaration has been counted for yet.
    undeclared: usize,
    parameters: std::ops::Range<usize>,
}

impl OldStyle {
    /// Recognises `int f(a, b) int a`, up to the first semicolon.
    pub fn recognize(head: &[Lexeme]) -> Option<Self> {
        const MAX_PARAMETER_TOKENS: usize = 512;
        candidates(head).into_iter().take(4).find_map(|name| {
            let open = name + head[name..].iter().position(|lexeme| lexeme.punct == b'(')?;
            let end = group_end(head, open);
            let list =
                head.get(open + 1..end - 1).filter(|list| list.len() < MAX_PARAMETER_TOKENS)?;
            let is_names = list
                .split(|lexeme| lexeme.punct == b',')
                .all(|one| matches!(one, [word] if is_name(word)));
            let mut style =
                Self { name, undeclared: list.len().div_ceil(2), parameters: open + 1..end - 1 };
            (is_names && style.declares_parameter(head, end)).then_some(style)
        })
    }

    /// Whether `head[from..]` can be the next declaration of parameters.
    pub fn declares_parameter(&mut self, head: &[Lexeme], from: usize) -> bool {
        let parameters = &head[self.parameters.clone()];
        let is_parameter = |word: &Lexeme| {
            word.is_word() && parameters.iter().any(|p| p.token.text == word.token.text)
        };
        let declares = self.undeclared > 0 && head[from..].iter().any(is_parameter);
        self.undeclared -= usize::from(declares);
        declares
    }
}

/// Whether a `{` after `head` opens the members of a struct, union or enum.
pub fn opens_members(head: &[Lexeme]) -> bool {
    let mut rest = head;
    while let Some((last, before)) = rest.split_last() {
        rest = match last.punct {
            b')' | b']' => match rest[..group_start(rest)].split_last() {
                _ if last.punct == b']' => &rest[..group_start(rest)],
                Some((word, before)) if takes_operand(word) => before,
                _ => return false,
            },
            _ if is_tag_keyword(last) => return true,
            _ if last.is_word() || last.punct == b':' => before,
            _ => return false,
        };
    }
    false
}

/// Whether `lexeme` is a keyword that only a statement can hold.
pub fn is_statement_keyword(lexeme: &Lexeme) -> bool {
    matches!(
        lexeme.text(),
        "if" | "else" | "for" | "while" | "do" | "switch" | "case" | "default" | "return" | "goto"
    )
}

pub fn is_tag_keyword(lexeme: &Lexeme) -> bool {
    matches!(lexeme.text(), "struct" | "union" | "enum")
}

/// Whether `lexeme` is a keyword whose parentheses are no part of a declarator.
pub fn takes_operand(lexeme: &Lexeme) -> bool {
    matches!(
        lexeme.text(),
        "__attribute__"
            | "__attribute"
            | "__declspec"
            | "asm"
            | "__asm"
            | "__asm__"
            | "_Alignas"
            | "alignas"
            | "typeof"
            | "__typeof"
            | "__typeof__"
            | "typeof_unqual"
            | "__typeof_unqual__"
            | "_Atomic"
            | "_BitInt"
            | "sizeof"
            | "_Static_assert"
    )
}

fn is_name(lexeme: &Lexeme) -> bool {
    let is_specifier = matches!(
        lexeme.text(),
        "void"
            | "char"
            | "short"
            | "int"
            | "long"
            | "float"
            | "double"
            | "signed"
            | "unsigned"
            | "_Bool"
            | "_Complex"
            | "__int128"
            | "const"
            | "volatile"
            | "restrict"
            | "__restrict"
            | "static"
            | "extern"
            | "inline"
            | "__inline"
            | "__inline__"
            | "register"
            | "typedef"
    );
    lexeme.is_word()
        && !is_specifier
        && !is_tag_keyword(lexeme)
        && !takes_operand(lexeme)
        && !is_statement_keyword(lexeme)
}

/// The names that a parameter list follows, outside any other parameter list.
fn candidates(head: &[Lexeme]) -> Vec<usize> {
    // Real declarators nest a few levels; each level costs a pass over its group.
    const MAX_PASSES: usize = 64;
    let punct = |index: usize| head.get(index).map_or(0, |lexeme| lexeme.punct);
    let (mut names, mut at, mut passes) = (Vec::new(), 0, 0);
    while let Some(lexeme) = head.get(at).filter(|_| passes < MAX_PASSES) {
        let is_tag = at > 0 && is_tag_keyword(&head[at - 1]);
        let closers = || head[at + 1..].iter().take_while(|next| next.punct == b')').count();
        let is_parameters_of_result =
            lexeme.punct == b'(' && at > 0 && punct(at - 1) == b')' && !names.is_empty();
        at = if matches!(lexeme.punct, b'[' | b'{') || is_parameters_of_result {
            group_end(head, at)
        } else if takes_operand(lexeme) && punct(at + 1) == b'(' {
            group_end(head, at + 1)
        } else if is_name(lexeme) && !is_tag && punct(at + 1 + closers()) == b'(' {
            passes += 1;
            let open = at + 1 + closers();
            let end = group_end(head, open);
            // In `T (*f(int))(int)`, `T (f)(int)` and `T (f(int))`, the word is the type.
            let holds_declarator = matches!(punct(open + 1), b'*' | b'(')
                || punct(end) == b'('
                || head.get(open + 1).is_some_and(is_name)
                    && punct(open + 2) == b'('
                    && punct(open + 3) != b'*'
                    && head[..at]
                        .iter()
                        .all(|before| matches!(before.text(), "static" | "inline" | "extern"));
            if holds_declarator && open == at + 1 {
                open
            } else {
                names.push(at);
                end
            }
        } else {
            at + 1
        };
    }
    names
}

/// How a token changes the depth of brackets of any kind.
pub fn depth_change(lexeme: &Lexeme) -> i32 {
    match lexeme.punct {
        b'(' | b'[' | b'{' => 1,
        b')' | b']' | b'}' => -1,
        _ => 0,
    }
}

/// The index after the bracket that closes the one at `open`, or the end.
fn group_end(lexemes: &[Lexeme], open: usize) -> usize {
    group_length(lexemes[open..].iter()).map_or(lexemes.len(), |length| open + length)
}

/// The index of the bracket that the last token closes, or 0.
fn group_start(lexemes: &[Lexeme]) -> usize {
    group_length(lexemes.iter().rev()).map_or(0, |length| lexemes.len() - length)
}

fn group_length<'a>(mut lexemes: impl Iterator<Item = &'a Lexeme>) -> Option<usize> {
    let mut depth = 0;
    let last = lexemes.position(|lexeme| {
        depth += depth_change(lexeme);
        depth == 0
    });
    last.map(|last| last + 1)
}
