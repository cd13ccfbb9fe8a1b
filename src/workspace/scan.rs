//! A guess, from raw text, at the names that a C file defines for other files.
//!
//! The guess only picks which files to preprocess, so a surplus name costs time and nothing else.
//! A definition that a macro or an included file makes is missed.

use std::collections::BTreeSet;

/// The names that `text` may define with external linkage.
pub fn defined_names(text: &str) -> BTreeSet<&str> {
    let mut names = BTreeSet::new();
    let mut declaration = Vec::new();
    for token in (TopLevel { text, at: 0, depth: 0, branches: Vec::new() }) {
        declaration.push(token);
        if matches!(token, ";" | "{") {
            add_names(&declaration, &mut names);
            declaration.clear();
        }
    }
    names
}

fn add_names<'a>(tokens: &[&'a str], names: &mut BTreeSet<&'a str>) {
    let has = |word| tokens.contains(&word);
    if has("static") || has("typedef") {
        return;
    }
    let is_prototype = tokens.ends_with(&[")", ";"]) && !has("=");
    let only_declares = has("extern") && !has("=") && !has("{");
    if is_prototype || only_declares {
        return;
    }
    let mut parentheses = 0;
    for (index, &token) in tokens.iter().enumerate() {
        match (token, &tokens[index + 1..]) {
            ("(", _) => parentheses += 1,
            (")", _) => parentheses -= 1,
            (_, [")", "(", ..]) if is_word(token) => _ = names.insert(token),
            (_, ["(" | "[" | "=" | ";" | ",", ..]) if parentheses <= 0 && is_word(token) => {
                names.insert(token);
            }
            _ => {}
        }
    }
}

fn is_word(token: &str) -> bool {
    token.bytes().next().is_some_and(|first| is_word_byte(first) && !first.is_ascii_digit())
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..)
}

/// The words and punctuation outside braces, comments, literals and directives.
struct TopLevel<'a> {
    text: &'a str,
    at: usize,
    depth: u32,
    /// The depth of braces at each open `#if`, which each of its branches starts from.
    branches: Vec<u32>,
}

impl<'a> Iterator for TopLevel<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let bytes = self.text.as_bytes();
        loop {
            let start = self.at;
            let byte = *bytes.get(start)?;
            self.at += 1;
            match (byte, bytes.get(self.at)) {
                (b'/', Some(b'*')) => {
                    let end = memchr::memmem::find(&bytes[self.at + 1..], b"*/");
                    self.at = end.map_or(bytes.len(), |end| self.at + end + 3);
                }
                (b'/', Some(b'/')) => self.skip_past(b'\n'),
                (b'"' | b'\'', _) => self.skip_past(byte),
                (b'#', _) => self.directive(),
                (b'{', _) => {
                    self.depth += 1;
                    if self.depth == 1 {
                        return Some("{");
                    }
                }
                // A brace in the first column ends a function, however unbalanced its body was.
                (b'}', _) if start > 0 && matches!(bytes[start - 1], b'\n' | b'\r') => {
                    self.depth = 0
                }
                (b'}', _) => self.depth = self.depth.saturating_sub(1),
                _ if self.depth > 0 || byte.is_ascii_whitespace() => {}
                _ => {
                    if is_word_byte(byte) {
                        self.at +=
                            bytes[self.at..].iter().take_while(|&&next| is_word_byte(next)).count();
                    }
                    // An escape in an unclosed literal may have stopped inside a character.
                    if let Some(token) = self.text.get(start..self.at) {
                        return Some(token);
                    }
                }
            }
        }
    }
}

impl TopLevel<'_> {
    /// Moves past the next `end` that is not escaped, or past the end of the line.
    fn skip_past(&mut self, end: u8) {
        let bytes = self.text.as_bytes();
        while let Some(&byte) = bytes.get(self.at) {
            self.at += 1;
            if byte == b'\\' {
                self.at += if bytes[self.at..].starts_with(b"\r\n") { 2 } else { 1 };
            } else if byte == end || matches!(byte, b'\n' | b'\r') {
                return;
            }
        }
    }

    fn directive(&mut self) {
        let rest = self.text[self.at..].trim_start_matches([' ', '\t']);
        if rest.starts_with("if") {
            self.branches.push(self.depth);
        } else if rest.starts_with("el") {
            self.depth = self.branches.last().copied().unwrap_or(self.depth);
        } else if rest.starts_with("endif") {
            self.branches.pop();
        }
        let start = self.at;
        self.skip_past(b'\n');
        // A comment that starts on the directive's line may go on below it.
        let line = &self.text.as_bytes()[start..self.at.min(self.text.len())];
        if let Some(open) = memchr::memmem::rfind(line, b"/*")
            && memchr::memmem::find(&line[open..], b"*/").is_none()
            && !line[open..].contains(&b'"')
        {
            self.at = start + open;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::defined_names;

    #[test]
    fn finds_definitions_and_not_declarations() {
        let text = r#"
            #define OPEN { /* a comment with {
                              that goes on */
            int prototype(int a);
            extern int elsewhere;
            static int hidden(void) { return call("}"); }
            API int (wrapped) (int a) {
            #if A
                if (a) {
            #else
                if (!a) {
            #endif
                }
            }
            const char table[2] = { '{', 0 };
            int old_style(a) int a; { return inner(a); }
        "#;
        let mut names = defined_names(text);
        names.retain(|&name| name != "a" && name != "int");
        assert_eq!(Vec::from_iter(names), ["old_style", "table", "wrapped"]);
    }

    #[test]
    fn survives_any_ending() {
        let text = "int é(void) { \"\\é\" } /* */ '\\é #if\\\n/*";
        for (end, _) in text.char_indices() {
            assert!(defined_names(&text[..end]).iter().all(|&name| name == "é"));
        }
    }
}
