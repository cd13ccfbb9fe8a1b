//! Prose with code and line links in it, written out for a terminal or as Markdown. Whatever came
//! from the user's files stays text in both.

use std::fmt::Write;

#[derive(Clone, Debug, Default)]
pub struct Document(Vec<Block>);

#[derive(Clone, Debug)]
enum Block {
    Heading(Sentence),
    Listing(Vec<String>),
    Paragraph(Sentence),
    /// A list item, and how deep it is nested.
    Item(usize, Sentence),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sentence(Vec<Piece>);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Piece {
    Words(String),
    Code(String),
    /// A label, and the line that it links to.
    Link(String, u32),
}

pub fn words(text: impl Into<String>) -> Sentence {
    Sentence::default().words(text)
}

pub fn code(text: impl Into<String>) -> Sentence {
    Sentence::default().code(text)
}

impl Sentence {
    pub fn words(mut self, text: impl Into<String>) -> Self {
        self.0.push(Piece::Words(text.into()));
        self
    }

    pub fn code(mut self, text: impl Into<String>) -> Self {
        self.0.push(Piece::Code(text.into()));
        self
    }

    /// "line 12", as a link.
    pub fn line(mut self, line: u32) -> Self {
        self.0.push(Piece::Link(format!("line {line}"), line));
        self
    }

    /// "12", as a link.
    pub fn line_number(line: u32) -> Self {
        Self(vec![Piece::Link(line.to_string(), line)])
    }

    pub fn then(mut self, more: Self) -> Self {
        self.0.extend(more.0);
        self
    }

    /// Adds `items` with commas between them.
    pub fn list(self, items: impl IntoIterator<Item = Self>) -> Self {
        items.into_iter().enumerate().fold(self, |sentence, (index, item)| {
            sentence.words(if index == 0 { "" } else { ", " }).then(item)
        })
    }

    /// With code in backticks, for JSON and messages.
    pub fn quoted(&self) -> String {
        self.terminal("`", "`")
    }

    /// With nothing to mark code, for a lens.
    pub fn plain(&self) -> String {
        self.terminal("", "")
    }

    fn terminal(&self, before_code: &str, after_code: &str) -> String {
        let piece = |piece: &Piece| match piece {
            Piece::Words(text) | Piece::Link(text, _) => printable(text),
            Piece::Code(text) => format!("{before_code}{}{after_code}", printable(text)),
        };
        self.0.iter().map(piece).collect()
    }

    fn markdown(&self, uri: &str) -> String {
        let piece = |piece: &Piece| match piece {
            Piece::Words(text) => escape_markdown(&printable(text)),
            Piece::Code(text) => {
                let fence = fence(text, 1);
                let pad = if fence.len() > 1 { " " } else { "" };
                format!("{fence}{pad}{}{pad}{fence}", printable(text))
            }
            Piece::Link(label, line) => format!("[{label}]({uri}#L{line})"),
        };
        self.0.iter().map(piece).collect()
    }
}

impl Document {
    pub fn heading(&mut self, title: Sentence) {
        self.0.push(Block::Heading(title));
    }

    pub fn listing(&mut self, lines: Vec<String>) {
        self.0.push(Block::Listing(lines));
    }

    pub fn paragraph(&mut self, sentence: Sentence) {
        self.0.push(Block::Paragraph(sentence));
    }

    pub fn item(&mut self, depth: usize, sentence: Sentence) {
        self.0.push(Block::Item(depth, sentence));
    }

    pub fn items(&mut self, depth: usize, nested: impl IntoIterator<Item = (usize, Sentence)>) {
        nested.into_iter().for_each(|(own, sentence)| self.item(depth + own, sentence));
    }

    /// A title and its items, or nothing if there are none.
    pub fn list(&mut self, title: &str, items: impl IntoIterator<Item = Sentence>) {
        for (index, item) in items.into_iter().enumerate() {
            if index == 0 {
                self.paragraph(words(title));
            }
            self.item(0, item);
        }
    }

    pub fn terminal(&self, colour: bool) -> String {
        let (bold, tint, reset) = if colour { (BOLD, TINT, RESET) } else { ("", "", "") };
        let mut text = String::new();
        for block in &self.0 {
            let _ = match block {
                Block::Heading(title) => writeln!(text, "{bold}{}{reset}", title.terminal("", "")),
                Block::Listing(lines) => lines
                    .iter()
                    .try_for_each(|line| writeln!(text, "    {tint}{}{reset}", printable(line))),
                Block::Paragraph(words) => writeln!(text, "  {}", words.terminal(tint, reset)),
                Block::Item(depth, words) => {
                    writeln!(text, "    {}{}", "  ".repeat(*depth), words.terminal(tint, reset))
                }
            };
        }
        text
    }

    /// With no marks and no margin.
    pub fn plain(&self) -> String {
        let line = |block: &Block| match block {
            Block::Heading(words) | Block::Paragraph(words) => words.plain() + "\n",
            Block::Listing(lines) => lines.iter().map(|line| printable(line) + "\n").collect(),
            Block::Item(depth, words) => format!("{}{}\n", "  ".repeat(depth + 1), words.plain()),
        };
        self.0.iter().map(line).collect()
    }

    pub fn markdown(&self, uri: &str) -> String {
        let uri = escape_uri(uri);
        let mut text = String::new();
        let mut in_list = false;
        for block in &self.0 {
            let is_item = matches!(block, Block::Item(..));
            if !(text.is_empty() || in_list && is_item) {
                text.push('\n');
            }
            in_list = is_item;
            let _ = match block {
                Block::Heading(title) => writeln!(text, "# {}", title.markdown(&uri)),
                Block::Listing(lines) => {
                    let body = lines.iter().map(|line| printable(line) + "\n").collect::<String>();
                    let fence = fence(&body, 3);
                    writeln!(text, "{fence}c\n{body}{fence}")
                }
                Block::Paragraph(words) => writeln!(text, "{}", words.markdown(&uri)),
                Block::Item(depth, words) => {
                    writeln!(text, "{}- {}", "  ".repeat(*depth), words.markdown(&uri))
                }
            };
        }
        text
    }
}

const BOLD: &str = "\x1b[1m";
pub const TINT: &str = "\x1b[36m";
pub const RESET: &str = "\x1b[0m";

/// One line of text with no character that would steer a terminal or reorder what is shown.
pub fn printable(text: &str) -> String {
    let shown = |character: char| match character {
        '\t' => character,
        '\x0b' | '\x0c' => ' ',
        '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ if character.is_control() => char::REPLACEMENT_CHARACTER,
        _ => character,
    };
    text.chars().map(shown).collect()
}

/// `text` in at most `limit` characters, ending in `…` if it was longer.
pub fn cut(mut text: String, limit: usize) -> String {
    if text.len() > limit && text.chars().count() > limit {
        text = text.chars().take(limit.saturating_sub(1)).collect();
        text.push('…');
    }
    text
}

/// More backticks than any run in `text`.
fn fence(text: &str, least: usize) -> String {
    let longest = text.split(|character| character != '`').map(str::len).max().unwrap_or(0);
    "`".repeat(least.max(longest + 1))
}

fn escape_markdown(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if "\\`*_[]<>&#|~!$".contains(character) {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    escaped
}

fn escape_uri(uri: &str) -> String {
    let escape = |character: char| match character {
        '\0'..=' ' | '(' | ')' | '<' | '>' | '\\' | '"' | '`' => {
            format!("%{:02X}", character as u8)
        }
        _ => character.to_string(),
    };
    uri.chars().map(escape).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn source_text_stays_text_in_markdown() {
        let mut document = Document::default();
        document.listing(vec!["\"```\"".into()]);
        document.paragraph(words("<b>[x](y) ").code("\"`\n\"").words(" ").line(3));
        assert_eq!(
            document.markdown("file:///a (1).c"),
            "````c\n\"```\"\n````\n\n\\<b\\>\\[x\\](y) `` \"`\u{fffd}\" `` \
             [line 3](file:///a%20%281%29.c#L3)\n"
        );
    }

    #[test]
    fn source_text_cannot_steer_a_terminal() {
        assert_eq!(printable("a\x1b[2J\u{9b}\u{202e}\tb"), "a\u{fffd}[2J\u{fffd}\u{fffd}\tb");
    }
}
