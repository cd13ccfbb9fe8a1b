//! Mends what clients really send, where a strict reading would lose the message.

use std::borrow::Cow;
use std::fmt::Write;

use serde_json::Value;

/// Replaces each escaped surrogate that lacks its partner, as an edit in the middle of an emoji
/// leaves. U+FFFD is as wide in UTF-16, so later positions stay right.
pub fn without_lone_surrogates(json: &[u8]) -> Cow<'_, [u8]> {
    let unit = |at: usize| {
        u16::from_str_radix(
            std::str::from_utf8(json.get(at..at + 6)?.strip_prefix(b"\\u")?).ok()?,
            16,
        )
        .ok()
    };
    let (mut mended, mut at) = (Cow::Borrowed(json), 0);
    while let Some(ahead) = json.get(at..).and_then(|rest| memchr::memchr(b'\\', rest)) {
        at += ahead;
        at += match (unit(at), unit(at + 6)) {
            (Some(0xD800..0xDC00), Some(0xDC00..0xE000)) => 12,
            (Some(0xD800..0xE000), _) => {
                mended.to_mut()[at + 2..at + 6].copy_from_slice(b"fffd");
                6
            }
            _ => 2,
        };
    }
    mended
}

/// Escapes what a URI may not hold, such as `[` or `é`, in each URI of a message. Returns whether
/// there was any.
pub fn escape_uris(message: &mut Value) -> bool {
    let (mut pending, mut has_changed) = (vec![("", message)], false);
    while let Some((key, value)) = pending.pop() {
        match value {
            Value::Array(items) => pending.extend(items.iter_mut().map(|item| (key, item))),
            Value::Object(members) => {
                pending.extend(members.iter_mut().map(|(key, member)| (key.as_str(), member)))
            }
            Value::String(uri) if matches!(key, "uri" | "rootUri") => {
                let escaped = escaped(uri);
                has_changed |= escaped != *uri;
                *uri = escaped;
            }
            _ => {}
        }
    }
    has_changed
}

fn escaped(uri: &str) -> String {
    let (bytes, mut text) = (uri.as_bytes(), String::with_capacity(uri.len()));
    for (at, &byte) in bytes.iter().enumerate() {
        let starts_escape = byte == b'%'
            && bytes.get(at + 1..at + 3).is_some_and(|it| it.iter().all(u8::is_ascii_hexdigit));
        if byte.is_ascii_alphanumeric() || b"-._~:/?#@!$&'()*+,;=".contains(&byte) || starts_escape
        {
            text.push(byte.into());
        } else {
            _ = write!(text, "%{byte:02X}");
        }
    }
    text
}
