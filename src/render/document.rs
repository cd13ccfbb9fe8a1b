//! Documents written out for a terminal, as Markdown or in JSON. Whatever came from the user's
//! files stays text in each.

use std::fmt::Write;

use crate::explain::{Block, Document, Piece, Sentence};
use crate::source::printable;

impl serde::Serialize for Sentence {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.quoted())
    }
}

impl Sentence {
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

    pub fn markdown(&self, uri: &str) -> String {
        let uri = escape_uri(uri);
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
    pub fn terminal(&self, colour: bool) -> String {
        let (bold, tint, reset) = if colour { (BOLD, TINT, RESET) } else { ("", "", "") };
        let mut text = String::new();
        for block in &self.0 {
            let _ = match block {
                Block::Heading(title) => writeln!(text, "{bold}{}{reset}", title.terminal("", "")),
                Block::Listing(lines) => lines
                    .iter()
                    .try_for_each(|line| writeln!(text, "    {tint}{}{reset}", printable(line))),
                Block::Line(words) => writeln!(text, "{}", words.terminal(tint, reset)),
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
            Block::Heading(words) | Block::Line(words) | Block::Paragraph(words) => {
                words.plain() + "\n"
            }
            Block::Listing(lines) => lines.iter().map(|line| printable(line) + "\n").collect(),
            Block::Item(depth, words) => format!("{}{}\n", "  ".repeat(depth + 1), words.plain()),
        };
        self.0.iter().map(line).collect()
    }

    /// As a part of a longer text, such as a comment on a pull request.
    pub fn markdown_section(&self) -> String {
        let is_titled = matches!(self.0.first(), Some(Block::Heading(_)));
        format!("{}{}", if is_titled { "###" } else { "" }, self.markdown(""))
    }

    pub fn markdown(&self, uri: &str) -> String {
        let mut text = String::new();
        let mut in_list = false;
        for block in &self.0 {
            let is_item = matches!(block, Block::Item(..));
            if !(text.is_empty() || in_list && is_item) {
                text.push('\n');
            }
            in_list = is_item;
            let _ = match block {
                Block::Heading(title) => writeln!(text, "# {}", title.markdown(uri)),
                Block::Listing(lines) => {
                    let body = lines.iter().map(|line| printable(line) + "\n").collect::<String>();
                    let fence = fence(&body, 3);
                    writeln!(text, "{fence}c\n{body}{fence}")
                }
                Block::Line(words) | Block::Paragraph(words) => {
                    writeln!(text, "{}", words.markdown(uri))
                }
                Block::Item(depth, words) => {
                    writeln!(text, "{}- {}", "  ".repeat(*depth), words.markdown(uri))
                }
            };
        }
        text
    }
}

const BOLD: &str = "\x1b[1m";
pub const TINT: &str = "\x1b[36m";
pub const RESET: &str = "\x1b[0m";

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
    use crate::explain::words;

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
}
