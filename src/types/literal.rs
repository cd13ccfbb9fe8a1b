//! The values of numbers, characters and strings as they are spelled.

use super::Rank;

pub enum Number {
    Integer(Integer),
    /// The digits, and the suffix in lower case.
    Float(String, String),
    Imaginary(Box<Number>),
}

pub struct Integer {
    pub value: u128,
    pub radix: u32,
    pub unsigned: bool,
    /// The least rank that the suffix allows.
    pub rank: Rank,
}

pub fn number(text: &str) -> Option<Number> {
    let mut text = text.to_ascii_lowercase();
    text.retain(|c| c != '\'');
    let (radix, start) = match text.as_bytes() {
        [b'0', b'x', ..] => (16, 2),
        [b'0', b'b', ..] => (2, 2),
        _ => (10, 0),
    };
    let digits_end = |from: usize, radix| {
        text[from..]
            .find(|c: char| !c.is_digit(radix) && c != '.')
            .map_or(text.len(), |at| from + at)
    };
    let mut end = digits_end(start, radix);
    let has_exponent = text[end..].starts_with(if radix == 16 { 'p' } else { 'e' });
    if has_exponent {
        end = digits_end(end + 1 + usize::from(text[end + 1..].starts_with(['+', '-'])), 10);
    }
    let (digits, suffix) = text.split_at(end);
    if let Some(real) = suffix
        .strip_suffix(['i', 'j'])
        .or(suffix.strip_prefix(['i', 'j']))
        .filter(|real| *real != "64")
    {
        let real = (!real.contains(['i', 'j'])).then(|| number(&format!("{digits}{real}")))??;
        return Some(Number::Imaginary(Box::new(real)));
    }
    if has_exponent || digits.contains('.') {
        return Some(Number::Float(digits.into(), suffix.into()));
    }
    let radix = if radix == 10 && digits.starts_with('0') { 8 } else { radix };
    let length = suffix.strip_prefix('u').or(suffix.strip_suffix('u'));
    let rank = match length.unwrap_or(suffix) {
        "" => Rank::Int,
        "l" => Rank::Long,
        "ll" | "i64" => Rank::LongLong,
        _ => return None,
    };
    let value = u64::from_str_radix(&digits[start..], radix).ok()?.into();
    Some(Number::Integer(Integer { value, radix, unsigned: length.is_some(), rank }))
}

/// What stands before the opening quote: nothing, `L`, `u8`, `u` or `U`.
pub fn prefix(text: &str) -> &str {
    &text[..text.find(['"', '\'']).unwrap_or(0)]
}

/// Appends the code units, each of `width` bytes, of a character or string literal.
pub fn decode(text: &str, width: u64, units: &mut Vec<u32>) -> Option<()> {
    let mut chars = text.get(prefix(text).len() + 1..text.len() - 1)?.chars().peekable();
    while let Some(mut c) = chars.next() {
        if c == '\\' {
            let escape = chars.next()?;
            let mut digits = |first: u32, radix: u32, most: usize| {
                let more =
                    std::iter::from_fn(|| chars.next_if(|c| c.is_digit(radix))?.to_digit(radix));
                more.take(most)
                    .fold(first, |value, digit| value.wrapping_mul(radix).wrapping_add(digit))
            };
            c = match escape {
                'x' | '0'..='7' => {
                    let unit = match escape.to_digit(8) {
                        Some(first) => digits(first, 8, 2),
                        None => digits(0, 16, usize::MAX),
                    };
                    units.push(unit & (u32::MAX >> (32 - 8 * width)));
                    continue;
                }
                'u' => char::from_u32(digits(0, 16, 4))?,
                'U' => char::from_u32(digits(0, 16, 8))?,
                'a' => '\x07',
                'b' => '\x08',
                'e' | 'E' => '\x1b',
                'f' => '\x0c',
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                'v' => '\x0b',
                other => other,
            };
        }
        match width {
            1 => units.extend(c.encode_utf8(&mut [0; 4]).bytes().map(u32::from)),
            2 => units.extend(c.encode_utf16(&mut [0; 2]).iter().map(|&unit| u32::from(unit))),
            _ => units.push(c.into()),
        }
    }
    Some(())
}
