//! The outputs in which two solved functions differ, old beside new. This only explains: it plays
//! no part in a verdict.
//!
//! An old value that is a formula over the inputs is carried into the new function's terms. The
//! two can then be set against each other case by case, which gives the condition under which
//! they differ. Other values are compared as text.

use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use crate::lattice::{Facts, Node, Object, TermId, Terms};
use crate::render::Subject;
use crate::render::behavior::written;
use crate::render::document::{Sentence, code, words};
use crate::render::explain::Explainer;
use crate::render::reader::Reader;
use crate::solver::{Behavior, Extent, OriginKind};
use crate::types::{CmpOp, Scalar, Type};

/// The most characters of one value, changes in one report, and cases of one value.
const LINE_LIMIT: usize = 300;
const CHANGE_LIMIT: usize = 24;
const CASE_LIMIT: usize = 64;
/// The most nodes of a value that is carried over.
const SIZE_LIMIT: u32 = 2000;

#[derive(Clone, Serialize)]
pub struct Change {
    pub what: String,
    /// Null for always, or where no condition was found.
    pub when: Option<String>,
    /// Null for nothing.
    pub old: Option<String>,
    pub new: Option<String>,
    #[serde(skip)]
    pub is_from_witness: bool,
}

impl Change {
    pub fn sentence(&self) -> Sentence {
        let side = |text: &Option<String>| text.as_ref().map_or(words("nothing"), code);
        let start = words(format!("{}: ", self.what));
        let start =
            self.when.iter().fold(start, |start, when| start.words("when ").code(when).words(", "));
        start.words("was ").then(side(&self.old)).words(", now ").then(side(&self.new))
    }
}

/// One output of one version.
struct Output {
    what: String,
    text: String,
    /// What it leaves in a cell or returns, if that can be set against another.
    value: Option<(TermId, Type)>,
}

pub fn between(old: Subject, new: Subject, whole_program: bool) -> Vec<Change> {
    let mut readers = [old, new].map(Reader::new);
    let [mut before, after] = readers.each_mut().map(|reader| outputs(reader, whole_program));
    let [old, new] = &mut readers;
    let names = old.function.params.iter().zip(&new.function.params);
    let names: FxHashMap<_, _> =
        names.map(|(old, new)| (old.name.as_str(), new.name.as_str())).collect();
    for output in &mut before {
        let target = output
            .what
            .strip_prefix("writes ")
            .map(|target| format!("writes {}", renamed(target, &names)));
        (output.what, output.text) =
            (target.unwrap_or(output.what.clone()), renamed(&output.text, &names));
    }

    let mut changes = Vec::new();
    let mut seen = FxHashSet::default();
    for what in
        after.iter().chain(&before).map(|output| &output.what).filter(|&what| seen.insert(what))
    {
        let [was, now] = [&before, &after]
            .map(|all| all.iter().filter(|it| it.what == *what).collect::<Vec<_>>());
        let by_cases = match (&was[..], &now[..]) {
            ([was], [now]) if was.text != now.text => differing_cases(old, new, was, now),
            _ => None,
        };
        changes.extend(by_cases.unwrap_or_else(|| differing_lines(what, &was, &now)));
    }
    changes.truncate(CHANGE_LIMIT);
    changes
}

fn outputs(reader: &mut Reader, whole_program: bool) -> Vec<Output> {
    let Behavior { returns, returns_when, writes, calls, .. } = reader.inspector.behavior();
    let result = returns.zip(reader.function.returns.clone());
    let mut out = Explainer::new(reader, None, LINE_LIMIT);
    let mut outputs = Vec::new();
    let mut add =
        |what: &str, text, value| outputs.push(Output { what: what.to_owned(), text, value });
    let occasion =
        |out: &mut Explainer, text: String, when: TermId| match out.reader.terms().as_const(when) {
            Some(1) => text,
            _ => format!("{text} if {}", out.conditions(&[when])),
        };
    if let Some((value, ctype)) = result {
        add(
            "returns",
            out.print(|printer| printer.value(value.term, Some(&ctype))),
            Some((value.term, ctype)),
        );
    }
    if out.reader.terms().as_const(returns_when.term) != Some(1) {
        add("returns only if", out.conditions(&[returns_when.term]), None);
    }
    for write in writes.iter().filter(|_| !whole_program) {
        let (target, text) = written(&mut out, write);
        let is_certain = out.reader.terms().as_const(write.when.term) == Some(1);
        let value = match &write.extent {
            Extent::Cell { value, access, .. } if is_certain => {
                Some((value.term, access.ctype.clone()))
            }
            _ => None,
        };
        add(&format!("writes {target}"), occasion(&mut out, text, write.when.term), value);
    }
    for call in calls.iter().filter(|call| call.io || !whole_program) {
        let text = out.call(call.callee.term, &call.args);
        add("calls", occasion(&mut out, text, call.when.term), None);
    }
    for term in out.printed_names() {
        if let Some(OriginKind::Loop(recurrence)) = out.reader.origin(term).cloned() {
            let next = recurrence.next.map(|next| format!(", then {}", out.value(next.term)));
            add(
                &format!("loop value {}", out.value(term)),
                out.value(recurrence.start.term) + &next.unwrap_or_default(),
                None,
            );
        }
    }
    outputs
}

/// `text` with each word that is not a member's name replaced as `names` say.
fn renamed(text: &str, names: &FxHashMap<&str, &str>) -> String {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut result = String::new();
    for piece in text.split_inclusive(|c| !is_word(c)) {
        let word = piece.trim_end_matches(|c| !is_word(c));
        let is_quoted = result.matches('"').count() % 2 == 1;
        let is_free = !result.ends_with('.') && !result.ends_with("->") && !is_quoted;
        result += names.get(word).filter(|_| is_free).unwrap_or(&word);
        result += &piece[word.len()..];
    }
    result
}

/// The lines between what the two lists start and end with, side by side.
fn differing_lines(what: &str, was: &[&Output], now: &[&Output]) -> Vec<Change> {
    let is_same = |(a, b): &(&&Output, &&Output)| a.text == b.text;
    let start = was.iter().zip(now).take_while(is_same).count();
    let end = was[start..].iter().rev().zip(now[start..].iter().rev()).take_while(is_same).count();
    let (was, now) = (&was[start..was.len() - end], &now[start..now.len() - end]);
    let line = |at: usize| {
        let [old, new] = [was, now].map(|side| side.get(at).map(|output| output.text.clone()));
        Change { what: what.to_owned(), when: None, old, new, is_from_witness: false }
    };
    (0..was.len().max(now.len())).map(line).filter(|change| change.old != change.new).collect()
}

fn differing_cases(
    old: &Reader,
    new: &mut Reader,
    was: &Output,
    now: &Output,
) -> Option<Vec<Change>> {
    let ((before, _), (after, ctype)) = (was.value.as_ref()?, now.value.as_ref()?);
    let terms = new.inspector.terms_mut();
    let before = carry(old.terms(), *before, terms)
        .filter(|&before| terms.ty(before) == terms.ty(*after))?;
    let always = terms.truth(true);
    let mut cases = Vec::<(TermId, [TermId; 2])>::new();
    let mut pending = vec![(always, Facts::default(), [before, *after])];
    for _ in 0..CASE_LIMIT {
        let Some((when, facts, values)) = pending.pop() else { break };
        let values = values.map(|value| terms.refine(&facts, value));
        let test = values.into_iter().find_map(|value| first_test(terms, value));
        match test {
            _ if are_equal(terms, &facts, values) => {}
            Some(test) => {
                for condition in [terms.not(test), test] {
                    let narrowed = terms.assume(&facts, condition);
                    pending
                        .extend(narrowed.map(|facts| (terms.and(when, condition), facts, values)));
                }
            }
            None => match cases.iter_mut().find(|(_, other)| *other == values) {
                Some((earlier, _)) => *earlier = terms.or(*earlier, when),
                None => cases.push((when, values)),
            },
        }
    }
    let mut out = Explainer::new(new, None, LINE_LIMIT);
    let change = |(when, values): (TermId, [TermId; 2])| {
        let [old, new] =
            values.map(|value| Some(out.print(|printer| printer.value(value, Some(ctype)))));
        let when = (when != always).then(|| out.conditions(&[when]));
        Change { what: now.what.clone(), when, old, new, is_from_witness: false }
    };
    pending
        .is_empty()
        .then(|| cases.into_iter().map(change).filter(|it| it.old != it.new).collect())
}

/// The condition that chooses between the cases of a value.
fn first_test(terms: &Terms, value: TermId) -> Option<TermId> {
    let test = match *terms.node(value) {
        Node::Gate(test, ..) => test,
        Node::Cast(test) => test,
        _ => value,
    };
    (terms.ty(test) == Scalar::Bool && terms.as_const(test).is_none() && !terms.is_set(test))
        .then_some(test)
}

fn are_equal(terms: &mut Terms, facts: &Facts, [a, b]: [TermId; 2]) -> bool {
    let equal = terms.compare(CmpOp::Eq, a, b);
    let equal = terms.refine(facts, equal);
    terms.same(a, b) || !terms.ty(a).is_float() && terms.as_const(equal) == Some(1)
}

/// A term of one table in another, if it speaks only of the function's inputs.
fn carry(from: &Terms, term: TermId, to: &mut Terms) -> Option<TermId> {
    let mut carried = FxHashMap::default();
    let is_portable = from.is_closed(term) && from.size(term) <= SIZE_LIMIT;
    for part in is_portable.then(|| from.subterms(term))? {
        if matches!(from.node(part), Node::Address(Object::Local(_))) {
            return None;
        }
        let copy = to.make(from.ty(part), from.node(part).map_children(|child| carried[&child]));
        from.access(part).into_iter().for_each(|access| to.note_access(copy, access));
        carried.insert(part, copy);
    }
    Some(carried[&term])
}
