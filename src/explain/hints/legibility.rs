//! Whether a value can be taken in at a glance.

use crate::explain::print::{Form, Notes, Tree};
use crate::source::with_stack;

/// More `old(…)` than this in one hint are hard to read.
const OLD_LIMIT: usize = 2;
/// So is a longer path of members and indices, as [`Tree::path_length`] counts.
const PATH_LIMIT: usize = 4;
/// And so is a greater [`weight`]. Up to the second, a lighter form is not sought.
const WEIGHT_LIMIT: usize = 5;
pub const EASY_WEIGHT: usize = 1;
/// And so are parentheses that nest deeper.
const NESTING_LIMIT: usize = 2;

/// Why what a printer has made needs a hover to be understood, if it does.
pub fn why_illegible(notes: &Notes) -> Option<&'static str> {
    let rules = [
        (notes.is_cut, "it is longer than the line's room"),
        (notes.is_vague, "it holds an unknown, or an object with no name here"),
        (!notes.numbered.is_empty(), "it holds a value with no formula, such as `x@1`"),
        (notes.is_raw, "it holds a cast or an offset that no type explains"),
        (notes.olds > OLD_LIMIT, "it holds more than two `old(…)`"),
        (notes.longest_path > PATH_LIMIT, "its path of members is too long"),
    ];
    rules.into_iter().find_map(|(applies, why)| applies.then_some(why))
}

pub fn is_legible(notes: &Notes) -> bool {
    why_illegible(notes).is_none()
}

/// Whether it is shallow, and leaves the reader no numbers to add up, as `(n - 1) - 2` does.
pub fn is_tidy(value: &Tree) -> bool {
    let adds_twice = value.has(|form| {
        matches!(form, Form::Infix(left, ..) if adds_number(form) && ends_by_adding_number(left))
    });
    let scales = |form: &Form| match form {
        Form::Infix(_, operator, _) => ["*", "/", "%"].contains(&operator.trim()),
        form => matches!(form, Form::Prefix("*", _)) || form.is_pointer_cast(),
    };
    (!adds_twice || value.has(scales)) && nesting(value, 0) <= NESTING_LIMIT
}

pub fn is_dense(value: &Tree) -> bool {
    !matches!(value.form(), Form::List { open: "{", .. }) && weight(value) > WEIGHT_LIMIT
}

/// Its operators, with a cast, a `?:` and an `old(…)` counting double, and each `->` after the second.
pub fn weight(value: &Tree) -> usize {
    let weight = |node: &Tree| match node.form() {
        Form::Infix(_, " = " | "*", _) => 0,
        Form::Infix(..) | Form::Prefix("~" | "!" | "-", _) | Form::Call(..) => 1,
        Form::Old(_) | Form::Choice(..) | Form::Cast(..) => 2,
        _ => 0,
    };

    let arrows = value.count(|form| matches!(form, Form::Member(_, "->", _)));
    value.nodes().map(weight).sum::<usize>() + arrows.saturating_sub(2)
}

fn adds_number(form: &Form) -> bool {
    let Form::Infix(_, operator, right) = form else { return false };
    ["+", "-"].contains(&operator.trim())
        && matches!(right.form(), Form::Number(digits) if digits.parse::<u64>().is_ok())
}

fn ends_by_adding_number(value: &Tree) -> bool {
    let last_operands = std::iter::successors(Some(value), |node| match node.form() {
        Form::Index(..) | Form::Member(..) | Form::Tagged(..) => None,
        _ => node.children().last().copied(),
    });
    last_operands.into_iter().any(|node| adds_number(node.form()))
}

/// How deep the parentheses that hold several terms nest, counting `open` around `value`.
pub fn nesting(value: &Tree, open: usize) -> usize {
    let below = |child, more: usize| with_stack(|| nesting(child, open + more));
    let is_compound = |words: &str| words.split_whitespace().count() > 1;
    let deepest = |more| value.children().into_iter().map(|it| below(it, more)).max().unwrap_or(0);
    match value.form() {
        Form::Parens(_) | Form::Old(_) => deepest(1),
        Form::Call(callee, args) => {
            let own = if args.len() > 1 { open + 1 } else { 0 };
            args.iter().map(|arg| below(arg, 1)).fold(own.max(below(callee, 0)), usize::max)
        }
        Form::Cast(to, _) if is_compound(to) => deepest(0).max(open + 1),
        // `2*n` reads as one term.
        Form::Infix(_, "*", _) => deepest(0),
        Form::Infix(..) | Form::Choice(..) => deepest(0).max(open),
        Form::Phrase(words) if is_compound(words) => open + usize::from(words.ends_with(')')),
        _ => deepest(0),
    }
}
