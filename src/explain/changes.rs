//! The outputs in which two solved functions differ, old beside new. This only explains: it plays
//! no part in a verdict.
//!
//! An old value that is a formula over the inputs is carried into the new function's terms. The
//! two can then be set against each other case by case, which gives the condition under which
//! they differ. Other values are compared as text, and by a hash of their meaning.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use super::behavior::written;
use super::document::{Sentence, code, words};
use super::meaning::meaning;
use super::reader::Reader;
use super::sentences::Explainer;
use crate::lattice::{Facts, Node, Object, TermId, Terms};
use crate::solver::{Behavior, Extent, OriginKind};
use crate::source::{FileId, Fingerprint, fingerprint};
use crate::ssa::Function;
use crate::types::{CmpOp, Linkage, Scalar, Type};
use crate::workspace::Subject;

/// The most characters of one value, changes in one report, and cases of one value.
const LINE_LIMIT: usize = 300;
const CHANGE_LIMIT: usize = 24;
const CASE_LIMIT: usize = 64;
/// The most characters of a change that is shown though it holds a name such as `x@1`.
const NUMBERED_LIMIT: usize = 140;
/// In a longer value, the part that changed is pointed out.
const MARKED_LENGTH: usize = 24;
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
    /// What was not worked out, or was cut short, does not tell what changed.
    fn is_telling(&self) -> bool {
        !self.parts().any(|text| text.contains(['⊤', '…']))
    }

    /// A long formula over values that have no formula themselves tells a reader nothing.
    pub fn is_legible(&self) -> bool {
        let length: usize = self.parts().map(String::len).sum();
        length <= NUMBERED_LIMIT || length <= LINE_LIMIT && self.is_in_code_terms()
    }

    /// Whether it has no name such as `x@1`.
    pub fn is_in_code_terms(&self) -> bool {
        !self.parts().any(|text| text.contains('@'))
    }

    fn parts(&self) -> impl Iterator<Item = &String> {
        [&self.when, &self.old, &self.new].into_iter().flatten().chain([&self.what])
    }

    /// With the outcome first, so that it survives a cut.
    pub fn brief(&self) -> String {
        let [old, new] = [&self.old, &self.new].map(|it| it.as_deref().unwrap_or("nothing"));
        let when = self.when.as_ref().map(|it| format!(" when {it}")).unwrap_or_default();
        let verb = if self.what.starts_with("writes ") { " =" } else { "" };
        format!("{}{verb} {new} (was {old}){when}", self.what)
    }

    pub fn sentence(&self) -> Sentence {
        let side = |text: &Option<String>| text.as_ref().map_or(words("nothing"), code);
        let start = words(format!("{}: ", self.what));
        let start =
            self.when.iter().fold(start, |start, when| start.words("when ").code(when).words(", "));
        let whole = start.words("was ").then(side(&self.old)).words(", now ").then(side(&self.new));
        match self
            .old
            .as_deref()
            .zip(self.new.as_deref())
            .filter(|_| !self.is_from_witness)
            .and_then(|(old, new)| changed_part(old, new))
        {
            Some(["", new]) => whole.words(" (").code(new).words(" is new)"),
            Some([old, ""]) => whole.words(" (").code(old).words(" is gone)"),
            Some([old, new]) => whole.words(" (").code(old).words(" became ").code(new).words(")"),
            None => whole,
        }
    }
}

/// The words in which two long texts differ, if those are a small part of them.
fn changed_part<'a>(old: &'a str, new: &'a str) -> Option<[&'a str; 2]> {
    let [a, b] = [old, new].map(|it| it.split_inclusive(' ').collect::<Vec<_>>());
    let is_same = |(a, b): &(&&str, &&str)| a.trim_end() == b.trim_end();
    let start = a.iter().zip(&b).take_while(is_same).count();
    let end = a[start..].iter().rev().zip(b[start..].iter().rev()).take_while(is_same).count();
    let parts = [(old, a), (new, b)].map(|(text, words)| {
        let length = |words: &[&str]| words.iter().map(|it| it.len()).sum::<usize>();
        text[length(&words[..start])..length(&words[..words.len() - end])].trim()
    });
    (old.len().min(new.len()) > MARKED_LENGTH
        && 2 * parts[0].len() < old.len()
        && 2 * parts[1].len() < new.len())
    .then_some(parts)
}

/// One output of one version.
struct Output {
    what: String,
    text: String,
    /// What it leaves in a cell or returns, if that can be set against another.
    value: Option<(TermId, Type)>,
    meaning: Option<Fingerprint>,
}

impl Output {
    fn is_like(&self, other: &Self) -> bool {
        self.text == other.text || self.meaning.is_some() && self.meaning == other.meaning
    }
}

pub fn changes_between(old: Subject, new: Subject, whole_program: bool) -> Vec<Change> {
    let [mut old, mut new] = [old, new].map(Reader::new);
    let names = new_names(old.function, new.function);
    let before = outputs(&mut old, whole_program, &|text| renamed(text, &names));
    let after = outputs(&mut new, whole_program, &str::to_owned);

    let mut changes = Vec::new();
    let mut seen = FxHashSet::default();
    for what in
        after.iter().chain(&before).map(|output| &output.what).filter(|&what| seen.insert(what))
    {
        let [was, now] = [&before, &after]
            .map(|all| all.iter().filter(|it| it.what == *what).collect::<Vec<_>>());
        let by_cases = match (&was[..], &now[..]) {
            ([was], [now]) if !was.is_like(now) => differing_cases(&old, &mut new, was, now),
            _ => None,
        };
        changes.extend(by_cases.unwrap_or_else(|| differing_lines(what, &was, &now)));
    }
    changes.retain(Change::is_telling);
    changes.truncate(CHANGE_LIMIT);
    changes
}

/// What the new version calls the old one's parameters, and the locals that it has renamed.
fn new_names(old: &Function, new: &Function) -> FxHashMap<&'static str, &'static str> {
    let params = old.params.iter().zip(&new.params);
    let mut names: FxHashMap<_, _> =
        params.map(|(old, new)| (old.name.as_str(), new.name.as_str())).collect();
    let [gone, mut come] = [(old, new), (new, old)].map(|(own, other)| {
        let known: FxHashSet<_> = other.variables.values().map(|it| it.name).collect();
        let mut seen: FxHashSet<_> = own.params.iter().map(|it| it.name).collect();
        let locals = own.variables.values().filter(|it| !known.contains(&it.name));
        locals.filter(|it| seen.insert(it.name)).collect::<Vec<_>>()
    });
    for local in gone {
        if let Some(at) = come.iter().position(|it| it.ctype == local.ctype) {
            names.insert(local.name.as_str(), come.remove(at).name.as_str());
        }
    }
    names
}

fn outputs(
    reader: &mut Reader,
    whole_program: bool,
    rename: &dyn Fn(&str) -> String,
) -> Vec<Output> {
    let Behavior { returns, returns_when, writes, calls, .. } = reader.inspector.behavior();
    let result = returns.zip(reader.function.returns.clone());
    let mut out = Explainer::new(reader, None, LINE_LIMIT);
    // Each with the terms that its text shows, and what else there is to it.
    let mut listed = Vec::new();
    let mut add = |what: String, text: String, value, terms: Vec<TermId>, rest: &str| {
        listed.push((
            Output { what, text: rename(&text), value, meaning: None },
            terms,
            rename(rest),
        ))
    };
    let occasion =
        |out: &mut Explainer, text: &str, when: TermId| match out.reader.terms().as_const(when) {
            Some(1) => text.to_owned(),
            _ => format!("{text} if {}", out.conditions(&[when])),
        };
    if let Some((value, ctype)) = result {
        let text = out.print(|printer| printer.value(value.term, Some(&ctype)));
        add("returns".into(), text, Some((value.term, ctype)), vec![value.term], "");
    }
    if out.reader.terms().as_const(returns_when.term) != Some(1) {
        let when = [returns_when.term];
        add("returns only if".into(), out.conditions(&when), None, when.into(), "");
    }
    for write in writes.iter().filter(|_| !whole_program) {
        let ((target, text), when) = (written(&mut out, write), write.when.term);
        let (what, line) = (format!("writes {}", rename(&target)), occasion(&mut out, &text, when));
        let Extent::Cell { value, access, .. } = &write.extent else {
            add(what, line, None, vec![when], &text);
            continue;
        };
        let is_certain = out.reader.terms().as_const(when) == Some(1);
        let certain = is_certain.then(|| (value.term, access.ctype.clone()));
        add(what, line, certain, vec![value.term, when], "");
    }
    for call in calls.iter().filter(|call| call.io || !whole_program) {
        let text = out.call(call.callee.term, &call.args);
        let terms = call.args.iter().chain([&call.callee, &call.when]).map(|it| it.term);
        add("calls".into(), occasion(&mut out, &text, call.when.term), None, terms.collect(), "");
    }
    for term in out.printed_names() {
        if let Some(OriginKind::Loop(recurrence)) = out.reader.origin(term).cloned() {
            let next = recurrence.next.map(|next| format!(", then {}", out.value(next.term)));
            let text = out.value(recurrence.start.term) + &next.unwrap_or_default();
            let terms = recurrence.next.into_iter().chain([recurrence.start]).map(|it| it.term);
            add(
                format!("loop value {}", rename(&out.value(term))),
                text,
                None,
                terms.collect(),
                "",
            );
        }
    }
    let complete = |(output, terms, rest): (Output, Vec<TermId>, String)| {
        let parts = terms.into_iter().map(|term| meaning(&mut out, term, rename));
        let parts: Option<Vec<_>> = parts.collect();
        Output { meaning: parts.map(|parts| fingerprint(&(parts, rest))), ..output }
    };
    listed.into_iter().map(complete).collect()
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

/// The lines that only one list has. Calls stand side by side only if they are of one function.
fn differing_lines(what: &str, was: &[&Output], now: &[&Output]) -> Vec<Change> {
    let is_same = |(a, b): &(&&Output, &&Output)| a.is_like(b);
    let start = was.iter().zip(now).take_while(is_same).count();
    let end = was[start..].iter().rev().zip(now[start..].iter().rev()).take_while(is_same).count();
    let (was, mut now) = (&was[start..was.len() - end], now[start..now.len() - end].to_vec());
    let (mut gone, mut next) = (Vec::new(), 0);
    for old in was {
        match now[next..].iter().position(|it| old.is_like(it)) {
            Some(at) => (next, _) = (next + at, now.remove(next + at)),
            None => gone.push(*old),
        }
    }
    let is_lone_pair = gone.len() == 1 && now.len() == 1;
    let callee = |it: &Output| {
        (what == "calls" && !is_lone_pair).then(|| it.text.split('(').next().map(str::to_owned))
    };
    let line = |old: Option<&Output>, new: Option<&Output>| {
        let [old, new] = [old, new].map(|it| it.map(|it| it.text.clone()));
        Change { what: what.to_owned(), when: None, old, new, is_from_witness: false }
    };
    let mut changes = Vec::new();
    for old in gone {
        let twin = now.iter().position(|it| callee(it) == callee(old));
        changes.push(line(Some(old), twin.map(|at| now.remove(at))));
    }
    changes.extend(now.into_iter().map(|it| line(None, Some(it))));
    // A call that has only moved reads as no change.
    changes.retain(|it| it.old != it.new);
    changes
}

fn differing_cases(
    old: &Reader,
    new: &mut Reader,
    was: &Output,
    now: &Output,
) -> Option<Vec<Change>> {
    let ((before, _), (after, ctype)) = (was.value.as_ref()?, now.value.as_ref()?);
    let files = [old.subject.main_file, new.subject.main_file];
    let terms = new.inspector.terms_mut();
    let before = carry(old.terms(), *before, terms, files)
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

/// A term of one table in another, if it speaks only of the function's inputs. What is static in
/// the old file becomes its namesake in the new.
fn carry(from: &Terms, term: TermId, to: &mut Terms, [old, new]: [FileId; 2]) -> Option<TermId> {
    let mut carried = FxHashMap::default();
    let is_portable = from.is_closed(term) && from.size(term) <= SIZE_LIMIT;
    for part in is_portable.then(|| from.subterms(term))? {
        if matches!(from.node(part), Node::Address(Object::Local(_))) {
            return None;
        }
        let mut node = from.node(part).map_children(|child| carried[&child]);
        if let Node::Address(Object::Global(global)) | Node::Call { callee: global, .. } = &mut node
            && global.symbol.linkage == Linkage::Internal(old)
        {
            Arc::make_mut(global).symbol.linkage = Linkage::Internal(new);
        }
        let copy = to.make(from.ty(part), node);
        from.access(part).into_iter().for_each(|access| to.note_access(copy, access));
        carried.insert(part, copy);
    }
    Some(carried[&term])
}
