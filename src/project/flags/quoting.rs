//! Splits command lines into words.

/// The words of a database's `command`. By the format's specification only `"` and `\` are special,
/// so `-I/home/o'neil` and `-DC='a'` keep their apostrophes. Meson quotes whole words as a shell
/// does, so a word that starts with an apostrophe is read that way.
pub fn split_command(command: &str) -> Vec<String> {
    let (mut words, mut rest) = (Vec::new(), command.trim_start_matches(is_blank));
    while !rest.is_empty() {
        let as_shell = rest
            .starts_with('\'')
            .then(|| first_word(rest, true))
            .filter(|&(.., is_closed)| is_closed);
        let (word, after, _) = as_shell.unwrap_or_else(|| first_word(rest, false));
        words.push(word);
        rest = after.trim_start_matches(is_blank);
    }
    words
}

/// The words of a response file, in which gcc takes both kinds of quotes.
pub fn split_response_file(text: &str) -> Vec<String> {
    let (mut words, mut rest) = (Vec::new(), text.trim_start_matches(is_blank));
    while !rest.is_empty() {
        let (word, after, _) = first_word(rest, true);
        words.push(word);
        rest = after.trim_start_matches(is_blank);
    }
    words
}

fn is_blank(character: char) -> bool {
    character.is_ascii_whitespace()
}

/// The word that `text` starts with, what follows it, and whether its quotes are closed.
fn first_word(text: &str, has_apostrophes: bool) -> (String, &str, bool) {
    let (mut word, mut quote, mut characters) = (String::new(), None, text.chars());
    while let Some(character) = characters.next() {
        // On Windows, a backslash escapes nothing but a quote.
        let escapes = !cfg!(windows) || characters.as_str().starts_with('"');
        match (character, quote) {
            _ if quote == Some(character) => quote = None,
            ('\\', None | Some('"')) if escapes => word.extend(characters.next()),
            ('"', None) => quote = Some('"'),
            ('\'', None) if has_apostrophes => quote = Some('\''),
            (_, None) if is_blank(character) => break,
            _ => word.push(character),
        }
    }
    (word, characters.as_str(), quote.is_none())
}

#[cfg(all(test, unix))]
mod tests {
    #[test]
    fn only_a_leading_apostrophe_quotes() {
        let words =
            super::split_command(r#"cc -I/o'neil -DC='a' '-DS="a b"' -DT=\"x\ y\" "a #b" 'open"#);
        assert_eq!(
            words,
            ["cc", "-I/o'neil", "-DC='a'", "-DS=\"a b\"", "-DT=\"x y\"", "a #b", "'open"]
        );
    }
}
