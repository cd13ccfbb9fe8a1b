//! Lists of names, shortened to a limit without leaving one uncovered.

use super::phrase::Phrase;
use super::targets::Target;
use crate::explain::document::{Sentence, code, words};

/// Members of one object are written together once that saves this many characters.
const LEAST_SAVING: usize = 12;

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
    for target in targets {
        match target {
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

fn parts_of(object: &str, mut parts: Vec<&str>, limit: usize) -> Vec<Sentence> {
    // `p[…]` covers `p[0]`, and `.a` covers `.a.b`.
    let all = parts.clone();
    parts.retain(|part| !all.iter().any(|other| covers(other, part)));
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
    if alone.iter().filter(|it| it.starts_with('[')).count() > 3 {
        alone.retain(|it| !it.starts_with('['));
        alone.push("[…]");
    }
    items.extend(alone.into_iter().map(|part| code(format!("{object}{part}"))));
    items
}

fn covers(whole: &str, part: &str) -> bool {
    let is_inside =
        part.strip_prefix(whole).is_some_and(|rest| !whole.is_empty() && rest.starts_with('.'));
    let is_element = whole.strip_suffix("…]").is_some_and(|array| {
        part.starts_with(array) && part != whole && !part[array.len()..].contains("][")
    });
    is_inside || is_element
}
