//! Literals whose bytes are not those of their UTF-8 spelling.
//!
//! gcc copies a literal's bytes from the file, whatever its encoding. So a byte of a file that is
//! not Unicode travels through macros as a private-use character, and ends as an octal escape.

use std::fmt::Write;

use super::lexer::Lexeme;
use super::limits::Fault;
use super::{Options, TokenKind};
use crate::source::{Encoding, Name};

/// Byte `b` travels as the character `SAVED_BYTES + b`.
const SAVED_BYTES: u32 = 0x10_FE00;
/// Stands for bytes that are not known.
const UNKNOWN: char = '\u{10FDFF}';

pub fn keep_saved_bytes(spelling: String, encoding: Encoding) -> String {
    if encoding == Encoding::Unicode {
        return spelling;
    }
    let mut kept = String::new();
    for c in spelling.chars() {
        if c.is_ascii() {
            kept.push(c);
            continue;
        }
        match encoding.bytes_of(c.encode_utf8(&mut [0; 4])) {
            // Compilers differ on whether a character's second byte can start an escape.
            Some(bytes) if !bytes.contains(&b'\\') => {
                kept.extend(bytes.iter().flat_map(|&b| char::from_u32(SAVED_BYTES + u32::from(b))));
            }
            _ => kept.push(UNKNOWN),
        }
    }
    kept
}

/// Gives a string or character literal the spelling that later stages read.
pub fn finish(literal: &mut Lexeme, options: &Options) {
    if options.iso && literal.text().contains("??") {
        literal.token.text = Name::from(&replace_trigraphs(literal.text()));
    }
    let text = literal.text();
    if text.is_ascii() {
        return;
    }
    let narrow = text.starts_with(['"', '\'']);
    let mut known = !options.converts_charset;
    let mut escaped = String::new();
    for c in text.chars() {
        match u32::from(c).checked_sub(SAVED_BYTES).filter(|&byte| byte < 256) {
            Some(byte) => {
                known &= narrow;
                _ = write!(escaped, "\\{byte:03o}");
            }
            None => {
                known &= c != UNKNOWN;
                escaped.push(if c == UNKNOWN { '?' } else { c });
            }
        }
    }
    literal.token.text = Name::from(&escaped);
    if !known {
        literal.token.kind = TokenKind::Other;
        literal.fault = Some(Fault::UnknownBytes);
    }
}

/// `\u00e9` in an identifier is the same as `é`.
pub fn decode_universal_names(word: &str) -> String {
    let mut pieces = word.split('\\');
    let mut decoded = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let end = if piece.starts_with('u') { 5 } else { 9 };
        let code = piece.get(1..end).and_then(|digits| u32::from_str_radix(digits, 16).ok());
        _ = match code.and_then(char::from_u32).filter(|c| !c.is_ascii()) {
            Some(c) => write!(decoded, "{c}{}", &piece[end..]),
            None => write!(decoded, "\\{piece}"),
        };
    }
    decoded
}

fn replace_trigraphs(text: &str) -> String {
    let pairs = "=/'()!<>-".chars().zip(["#", "\\", "^", "[", "]", "|", "{", "}", "~"]);
    pairs.fold(text.to_owned(), |text, (last, meant)| text.replace(&format!("??{last}"), meant))
}

/// `text` as a string literal.
pub fn quote(text: &str) -> String {
    format!("\"{}\"", escape(text))
}

pub fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n")
}

/// What stands between a string literal's quotes, with `\\` and `\"` undone.
pub fn unquote(literal: &Lexeme) -> Option<String> {
    if literal.token.kind != TokenKind::String {
        return None;
    }
    let inner = literal.text().split_once('"')?.1.strip_suffix('"')?;
    let pieces: Vec<_> = inner.split("\\\\").map(|piece| piece.replace("\\\"", "\"")).collect();
    Some(pieces.join("\\"))
}
