//! Whether a printed value can be taken in at a glance.

use crate::render::print::Notes;

/// More `old(…)` than this in one hint are hard to read, as is any beside a `prior(…)`.
const OLD_LIMIT: usize = 2;
/// So is a longer path of members and indices, as [`Notes::longest_path`] counts.
const PATH_LIMIT: usize = 4;
/// And so are parentheses that nest deeper.
const NESTING_LIMIT: usize = 2;

/// Whether a reader can take in the text without a hover.
pub fn is_legible(notes: &Notes) -> bool {
    !(notes.is_cut || notes.is_vague || notes.is_raw)
        && notes.numbered.is_empty()
        && notes.olds + OLD_LIMIT * notes.priors <= OLD_LIMIT
        && notes.longest_path <= PATH_LIMIT
}

/// Whether the text is shallow, and leaves the reader no numbers to add up, as `(n - 1) - 2` does.
pub fn is_tidy(text: &str) -> bool {
    let words: Vec<_> = text.split(' ').collect();
    let is_sign = |word: &str| word == "+" || word == "-";
    let is_number = |word: &str| word.trim_end_matches([')', ']', ',']).parse::<u64>().is_ok();
    let adds_twice = words.windows(4).any(|four| {
        is_sign(four[0])
            && is_number(four[1])
            && is_sign(four[2])
            && is_number(four[3])
            && !four[1].contains(']')
            && !text.contains(['*', '/', '%'])
    });
    !adds_twice && nesting(text) <= NESTING_LIMIT
}

/// How deep the parentheses that hold an operator nest.
fn nesting(text: &str) -> usize {
    let (mut open, mut deepest) = (0_usize, 0);
    for character in text.chars() {
        match character {
            '(' => open += 1,
            ')' => open = open.saturating_sub(1),
            ' ' => deepest = deepest.max(open),
            _ => {}
        }
    }
    deepest
}
