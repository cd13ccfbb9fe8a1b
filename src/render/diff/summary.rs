//! All of a diff's text but the reports on single functions: each kind of verdict takes few lines.

use std::collections::BTreeMap;

use super::{DiffEntry, NotComparedEntry, ObjectEntry};
use crate::diff::Verdict;
use crate::explain::{Document, Sentence, code, words};
use crate::workspace::Compared;

const VERDICTS: [&str; 5] = ["same", "different", "unknown", "added", "removed"];
/// The most functions that get a report, and that get a line of their own for one verdict.
const MOST_REPORTS: usize = 4;
const MOST_LINES: usize = 4;
/// The most names in one line, and lines in one list. The JSON has all.
const MOST_NAMES: usize = 6;
const MOST_LISTED: usize = 10;

#[derive(Default)]
pub struct DiffSummary {
    counts: BTreeMap<&'static str, usize>,
    reports: usize,
    has_shown_witness: bool,
    /// The functions that have something to say of their own, such as a new name.
    remarks: Vec<Sentence>,
    /// By verdict, the other edited functions, each with its line.
    edited: BTreeMap<&'static str, Vec<(String, Sentence)>>,
    /// By verdict, those that were not edited and are not the same.
    reached: BTreeMap<&'static str, Vec<String>>,
    assumptions: Vec<String>,
}

impl DiffSummary {
    pub fn is_empty(&self) -> bool {
        self.counts.is_empty()
    }

    /// One that was not edited gets a report only where no edited one shows as much.
    pub fn shows_in_full(&self, compared: &Compared, is_named: bool) -> bool {
        match compared.verdict {
            Verdict::Different(_) if !self.has_shown_witness => true,
            Verdict::Different(_) | Verdict::Unknown { .. } => {
                is_named || self.reports < if compared.was_edited() { MOST_REPORTS } else { 1 }
            }
            _ => false,
        }
    }

    pub fn add(&mut self, entry: &DiffEntry, is_named: bool, is_shown: bool) {
        *self.counts.entry(entry.verdict).or_default() += 1;
        let is_news = entry.edited || is_named || entry.has_remark();
        if is_shown {
            self.reports += 1;
            self.has_shown_witness |= entry.witness.is_some();
        } else if entry.has_remark() {
            self.remarks.push(entry.heading());
        } else if is_news {
            self.edited
                .entry(entry.verdict)
                .or_default()
                .push((entry.name.clone(), entry.heading()));
        } else if entry.verdict != "same" {
            let names = self.reached.entry(entry.verdict).or_default();
            names.extend((!names.contains(&entry.name)).then(|| entry.name.clone()));
        }
        for assumption in entry.assumes.iter().filter(|_| is_news || entry.assumes_disjoint) {
            self.assumptions
                .extend((!self.assumptions.contains(assumption)).then(|| assumption.clone()));
        }
    }

    /// `unread` files were taken not to lead back to the change.
    pub fn ending(
        &self,
        objects: &[ObjectEntry],
        edits: &[NotComparedEntry],
        unread: usize,
        offers_by_name: bool,
    ) -> Document {
        let mut document = Document::default();
        shortened(self.remarks.clone()).for_each(|it| document.line(it));
        for (verdict, all) in VERDICTS.iter().filter_map(|it| self.edited.get_key_value(it)) {
            match all.len() {
                ..=MOST_LINES => all.iter().for_each(|it| document.line(it.1.clone())),
                _ => document.line(
                    words(format!("{verdict}: "))
                        .capitalised()
                        .then(names(all.iter().map(|it| &it.0))),
                ),
            }
        }
        let reached = VERDICTS.iter().filter_map(|it| self.reached.get_key_value(it));
        let reached =
            reached.map(|(verdict, all)| words(format!("{verdict}: ")).then(names(all.iter())));
        if let Some(all) = reached.reduce(|a, b| a.words("; ").then(b)) {
            document.line(words("Not edited, but ").then(all));
        }
        let changed: Vec<_> =
            objects.iter().filter(|it| it.is_news()).map(ObjectEntry::sentence).collect();
        let trusted = (unread > 0 && self.edited.contains_key("same")).then(|| {
            format!("the {} that pva did not read lead back to no change", counted(unread, "file"))
        });
        let summary = self.last_line(
            objects.iter().filter(|it| it.verdict != "same").count(),
            edits.len(),
            unread,
        );
        for (title, items) in [
            ("Exported data and aliases", changed),
            ("Not compared", edits.iter().map(NotComparedEntry::sentence).collect()),
            ("Assuming that", self.assumptions.iter().cloned().chain(trusted).map(words).collect()),
        ] {
            items.first().iter().for_each(|_| document.line(words(title)));
            shortened(items).for_each(|it| document.item(0, it));
        }
        if offers_by_name {
            document.line(
                words(
                    "Members or enumerators have moved. If the program is rebuilt as a whole, try ",
                )
                .code("--members-by-name"),
            );
        }
        document.line(words(summary));
        document
    }

    fn last_line(&self, objects: usize, edits: usize, unread: usize) -> String {
        let mut parts: Vec<_> = VERDICTS
            .iter()
            .filter_map(|it| Some(format!("{} {it}", self.counts.get(it)?)))
            .collect();
        parts.extend(parts.is_empty().then(|| "no function changed".to_owned()));
        for (count, noun, state) in [
            (objects, "object", "not the same"),
            (edits, "edit", "not compared"),
            (unread, "untouched file", "not read"),
        ] {
            parts.extend((count > 0).then(|| format!("{} {state}", counted(count, noun))));
        }
        parts.join(", ")
    }
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub(super) fn names<'a>(all: impl ExactSizeIterator<Item = &'a String>) -> Sentence {
    let more = all.len().saturating_sub(MOST_NAMES);
    let some = words("").list(all.take(MOST_NAMES).map(code));
    if more == 0 { some } else { some.words(format!(" and {more} more")) }
}

fn shortened(lines: Vec<Sentence>) -> impl Iterator<Item = Sentence> {
    let more = lines.len().saturating_sub(MOST_LISTED);
    let rest = (more > 0)
        .then(|| words(format!("and {more} more, which ")).code("--format json").words(" lists"));
    lines.into_iter().take(MOST_LISTED).chain(rest)
}
