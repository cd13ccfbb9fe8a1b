//! Makes the user's text safe and short enough to show.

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn source_text_cannot_steer_a_terminal() {
        assert_eq!(printable("a\x1b[2J\u{9b}\u{202e}\tb"), "a\u{fffd}[2J\u{fffd}\u{fffd}\tb");
    }
}
