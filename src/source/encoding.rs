//! From a file's bytes to text, and back for the literals whose bytes matter.

use encoding_rs::{SHIFT_JIS, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// How a text's characters relate to the bytes that a compiler reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// UTF-8, or UTF-16, which is converted to it.
    Unicode,
    ShiftJis,
    /// One character for each byte. It stands for every other encoding too.
    Latin1,
    /// An editor decoded a file that is not Unicode, in a way that it does not tell.
    Unknown,
}

impl Encoding {
    /// The bytes that the file holds for `text`, if they are known.
    pub fn bytes_of(self, text: &str) -> Option<Vec<u8>> {
        let encoding = match self {
            Self::Unicode => return Some(text.into()),
            Self::ShiftJis => SHIFT_JIS,
            Self::Latin1 => WINDOWS_1252,
            Self::Unknown => return None,
        };
        let (bytes, _, unmappable) = encoding.encode(text);
        (!unmappable).then(|| bytes.into_owned())
    }
}

/// Decodes a file. Line ends stay as they are, and a byte-order mark is dropped.
pub fn decode(mut bytes: Vec<u8>) -> (String, Encoding) {
    if let Some(utf16) = utf16_of(&bytes) {
        return (utf16.decode_with_bom_removal(&bytes).0.into_owned(), Encoding::Unicode);
    }
    if bytes.starts_with(b"\xEF\xBB\xBF") {
        bytes.drain(..3);
    }
    let bytes = match String::from_utf8(bytes) {
        Ok(text) => return (text, Encoding::Unicode),
        Err(error) => error.into_bytes(),
    };
    match as_shift_jis(&bytes) {
        Some(text) => (text, Encoding::ShiftJis),
        None => (WINDOWS_1252.decode_without_bom_handling(&bytes).0.into_owned(), Encoding::Latin1),
    }
}

/// Without a mark, UTF-16 shows by the zero halves of the ASCII that source files start with.
fn utf16_of(bytes: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, 1..=0x7F, 0, ..] => Some(UTF_16LE),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, 0, 1..=0x7F, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// Much Latin-1 is valid Shift-JIS by accident, so this also asks for kana or for a run of kanji.
fn as_shift_jis(bytes: &[u8]) -> Option<String> {
    let text = SHIFT_JIS.decode_without_bom_handling_and_without_replacement(bytes)?;
    let is_kana = |c| ('\u{3041}'..='\u{30FF}').contains(&c);
    let is_kanji = |c| ('\u{4E00}'..='\u{9FFF}').contains(&c);
    let mut pairs = text.chars().zip(text.chars().skip(1));
    let japanese = pairs.any(|(a, b)| is_kana(a) || (is_kanji(a) && is_kanji(b)));
    // Some characters have two codes; only a text that gives its bytes back can be trusted.
    (japanese && *SHIFT_JIS.encode(&text).0 == *bytes).then(|| text.into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unicode_forms_decode_alike() {
        let text = "int é; // 😀\r\n";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [
            [b"\xEF\xBB\xBF", text.as_bytes()].concat(),
            [b"\xFF\xFE", &little[..]].concat(),
            [b"\xFE\xFF", &big[..]].concat(),
            little,
            big,
        ] {
            assert_eq!(decode(bytes), (text.to_owned(), Encoding::Unicode));
        }
    }

    #[test]
    fn older_encodings_are_told_apart() {
        assert_eq!(
            decode(b"/* r\xE9sum\xE9s */".into()),
            ("/* résumés */".into(), Encoding::Latin1)
        );
        // The second byte of the last character is a backslash in ASCII.
        assert_eq!(
            decode(b"// \x82\xCC\x95\x5C\n".into()),
            ("// の表\n".into(), Encoding::ShiftJis)
        );
    }

    #[test]
    fn latin1_gives_every_byte_back() {
        let bytes: Vec<u8> = (1..=255).collect();
        let (text, encoding) = decode(bytes.clone());
        assert_eq!(encoding.bytes_of(&text), Some(bytes));
    }
}
