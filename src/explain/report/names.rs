//! Lists of names, shortened to a limit without leaving one uncovered.

use super::phrase::Phrase;
use super::targets::Target;
use crate::explain::document::{Sentence, code, words};

/// Members of one object are written together once that saves this many characters.
const LEAST_SAVING: usize = 12;
/// This many elements of one array are written as one range.
const LEAST_RUN: usize = 3;

/// `a, b and 3 more`.
pub fn at_most(mut items: Vec<Phrase>, limit: usize, last: &str) -> Phrase {
    if items.len() > limit + 1 {
        let more = items.split_off(limit).len();
        items.push(words(format!("{more} more")).into());
    }
    let end = items.pop().unwrap_or_default();
    if items.is_empty() { end } else { Phrase::joined(items, ", ").words(last).then(end) }
}

/// `*out`, `s->{len, cap, items[…]}` and other memory. `None` if there are no targets.
pub fn changed(targets: &[&Target], limit: usize) -> Option<Sentence> {
    let (mut objects, mut members, mut is_vague) =
        (Vec::<(&str, Vec<&str>)>::new(), Vec::new(), false);
    let is_covered = |cell: &str| {
        let some = |it: &&Target| matches!(it, Target::Named { object, part } if cell.strip_prefix(object.as_str()).is_some_and(|rest| *part == format!("{rest}[…]")));
        targets.iter().any(some)
    };
    for target in targets {
        match target {
            Target::Named { object, part }
                if part.is_empty() && object.strip_prefix('*').is_some_and(is_covered) => {}
            Target::Named { object, part } => match objects.iter_mut().find(|it| it.0 == object) {
                Some((_, parts)) if parts.contains(&part.as_str()) => {}
                Some((_, parts)) => parts.push(part),
                None => objects.push((object, vec![part])),
            },
            Target::Elsewhere(Some(name)) => {
                members.extend((!members.contains(name)).then_some(*name))
            }
            Target::Elsewhere(None) => is_vague = true,
        }
    }
    let others = objects.split_off(objects.len().min(limit)).len();
    let each = (limit / objects.len().max(1)).max(limit.min(3));
    let total: usize = objects.iter().map(|it| it.1.len()).sum();
    let mut items = Vec::new();
    for (object, parts) in objects {
        items.extend(parts_of(object, parts, if total <= limit { limit } else { each }));
    }
    if others > 0 || is_vague || members.len() > limit.min(6) {
        items.push(words(if items.is_empty() {
            "memory through pointers"
        } else {
            "other memory"
        }));
    } else if !members.is_empty() {
        let members = Sentence::default().list(members.iter().map(|it| code(format!(".{it}"))));
        items.push(members.words(if items.is_empty() {
            " of some objects"
        } else {
            " of other objects"
        }));
    }
    (!items.is_empty()).then(|| Sentence::series(items, " and "))
}

fn parts_of(object: &str, parts: Vec<&str>, limit: usize) -> Vec<Sentence> {
    let merged = with_runs_merged(&parts);
    let mut parts: Vec<_> = merged.iter().map(String::as_str).collect();
    // `.a` covers `.a.b`.
    parts.retain(|part| {
        !merged.iter().any(|whole| {
            !whole.is_empty() && part.strip_prefix(whole).is_some_and(|rest| rest.starts_with('.'))
        })
    });
    let operator = ["->", "[…].", "."]
        .into_iter()
        .find(|it| parts.iter().filter(|part| part.starts_with(it)).count() > 1);
    let (members, mut alone): (Vec<_>, Vec<_>) =
        parts.iter().partition(|part| operator.is_some_and(|it| part.starts_with(it)));
    let saving = members.len().saturating_sub(1) * (object.len() + 2);
    let mut items = Vec::new();
    match operator.filter(|_| members.len() > limit || members.len() > 2 && saving >= LEAST_SAVING)
    {
        Some(operator) => {
            let mut names: Vec<_> =
                members.iter().map(|it: &&str| it[operator.len()..].to_owned()).collect();
            if names.len() > limit + 1 {
                let more = names.split_off(limit).len();
                names.push(format!("{more} more"));
            }
            items.push(code(format!("{object}{operator}{{{}}}", names.join(", "))));
        }
        None => alone = parts,
    }

    items.extend(alone.into_iter().map(|part| code(format!("{object}{part}"))));
    items
}

/// `a[0]`, `a[1]` and `a[2]` as `a[0 … 2]`, or as `a[…]` if they have gaps or that is among them.
fn with_runs_merged(parts: &[&str]) -> Vec<String> {
    fn split(part: &str) -> Option<((&str, &str), &str)> {
        let (array, rest) = part.split_once('[')?;
        rest.split_once(']').map(|(index, rest)| ((array, rest), index))
    }
    let mut merged: Vec<String> = Vec::new();
    for &part in parts {
        let run = split(part).and_then(|(shape @ (array, rest), _)| {
            let indices: Vec<_> = parts
                .iter()
                .filter_map(|it| split(it))
                .filter(|it| it.0 == shape)
                .map(|it| it.1)
                .collect();
            let numbers: Vec<i64> = indices.iter().filter_map(|it| it.parse().ok()).collect();
            let ends = numbers.iter().min().zip(numbers.iter().max());
            match ends.filter(|&(low, high)| {
                high.abs_diff(*low) + 1 == indices.len() as u64 && numbers.len() == indices.len()
            }) {
                _ if indices.len() < LEAST_RUN && !indices.contains(&"…") => None,
                Some((low, high)) => Some(format!("{array}[{low} … {high}]{rest}")),
                None => Some(format!("{array}[…]{rest}")),
            }
        });
        let part = run.unwrap_or_else(|| part.to_owned());
        merged.extend((!merged.contains(&part)).then_some(part));
    }
    merged
}
