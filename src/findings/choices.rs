//! Which of a function's tokens another build could give another meaning.

use rustc_hash::FxHashSet;

use crate::preprocess::{Token, TokenRange, words};
use crate::source::Name;
use crate::workspace::{Subject, is_from_macro};

/// `sizeof`, all of a macro call but `NULL`, and a name that a macro took and dropped, which in
/// another build it may assign.
pub struct Choices {
    /// The counts before each token.
    before: Vec<Counts>,
}

#[derive(Clone, Copy, Default)]
struct Counts {
    choices: u32,
    /// Tokens that are in a macro call with arguments, or follow a macro that left nothing.
    acts: u32,
}

impl Choices {
    pub fn new(subject: Subject) -> Self {
        let tokens = &subject.item.tokens;
        let is_choice = |token: &&Token| {
            is_from_macro(token) && token.macro_name.is_none_or(|name| name != "NULL")
                || ["sizeof", "_Alignof", "__alignof__"].contains(&token.text.as_str())
        };
        let mut calls: Vec<_> = tokens.iter().filter(is_choice).map(|token| token.span).collect();
        calls.sort_by_key(|span| span.start);
        calls.dedup();
        let dropped = dropped_words(subject);
        let dropped_names: FxHashSet<_> = dropped.iter().map(|&(_, name)| name).collect();
        let mut dropped = dropped.iter().peekable();

        let mut counts = Counts::default();
        let mut before = vec![counts];
        for token in tokens {
            let latest = calls[..calls.partition_point(|it| it.start <= token.span.start)].last();
            let call = latest.filter(|call| token.span.end <= call.end);
            let text = call.and_then(|it| subject.text_of(it.start..it.end));
            counts.choices += u32::from(call.is_some() || dropped_names.contains(&token.text));
            counts.acts += u32::from(text.is_some_and(|text| text.ends_with(')')));
            while dropped.next_if(|&&(offset, _)| offset < token.span.start).is_some() {
                counts.acts += 1;
            }
            before.push(counts);
        }
        Self { before }
    }

    pub fn is_in(&self, range: TokenRange) -> bool {
        self.ends(range).is_some_and(|(start, end)| start.choices < end.choices)
    }

    /// Whether a macro in `range` could write memory in another build.
    pub fn may_act_in(&self, range: TokenRange) -> bool {
        self.ends(range).is_some_and(|(start, end)| start.acts < end.acts)
    }

    fn ends(&self, range: TokenRange) -> Option<(&Counts, &Counts)> {
        self.before.get(range.start as usize).zip(self.before.get(range.end as usize))
    }
}

/// The words of the function's text that no token came from, by ascending offset.
fn dropped_words(subject: Subject) -> Vec<(u32, Name)> {
    let Some((start, text)) = subject.source() else { return Vec::new() };
    let kept: FxHashSet<_> = subject.item.tokens.iter().map(|token| token.span.start).collect();
    let words = words(text).map(|(offset, word)| (start + offset, word));
    words.filter(|(offset, _)| !kept.contains(offset)).collect()
}
