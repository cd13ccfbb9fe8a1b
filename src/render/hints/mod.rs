//! Inlay hints: which values earn one, and in what form.
//!
//! Each value is printed in up to three forms, with more and more of it folded into variables.
//! A line takes the least folded form that fits it and still says something new.

mod closing;
mod course;
mod novelty;
mod statements;

use super::contents::Contents;
use super::document::cut;
use super::print::{Folding, Notes, Printer, View, paper_notation};
use super::reader::Reader;
use super::{Hint, Notation, Subject};
use crate::solver::{Assumes, State};
use crate::ssa::VariableId;
pub use closing::merged_values;

/// What separates the hints of one line.
const GAP: usize = 2;
/// The room of a line that has no limit.
const UNLIMITED: usize = 1000;
/// More `old(…)` than this in one hint are hard to read.
const OLD_LIMIT: usize = 2;

/// The hints alone, by ascending offset.
pub fn hints(subject: Subject) -> Vec<Hint> {
    place(&mut Reader::new(subject)).into_iter().map(|(_, hint)| hint).collect()
}

/// A hint whose line has not yet chosen its form.
struct Candidate {
    site: usize,
    offset: u32,
    explains: u32,
    /// From the least folded to the most.
    forms: Vec<String>,
}

/// A value to be shown, and the point at which its names are read.
pub struct Claim<'a> {
    pub contents: Contents,
    pub state: &'a State,
    pub token: u32,
    pub target: Option<VariableId>,
}

/// The hints by ascending offset, each with the index of its site.
pub fn place(reader: &mut Reader) -> Vec<(usize, Hint)> {
    let mut candidates = statements::candidates(reader);
    candidates.extend(closing::candidates(reader));
    candidates.retain(|candidate| !candidate.forms.is_empty());
    candidates.sort_by_key(|candidate| candidate.offset);

    let subject = reader.subject;
    let line = |candidate: &Candidate| (subject.position)(candidate.offset).line;
    let lines = candidates.chunk_by(|a, b| a.offset == b.offset || line(a) == line(b));
    lines.flat_map(|line| share_line(line, room(subject), subject.settings.show_all)).collect()
}

fn room(subject: Subject) -> usize {
    match subject.settings.max_length {
        0 => UNLIMITED,
        limit => limit.min(UNLIMITED),
    }
}

/// Gives each hint its longest form that leaves room for the shortest forms of those after it.
fn share_line(line: &[Candidate], mut room: usize, may_cut: bool) -> Vec<(usize, Hint)> {
    let width = |form: &String| form.chars().count();
    let least = |candidate: &Candidate| candidate.forms.iter().map(width).min().unwrap_or(0) + GAP;
    let mut reserved: usize = line.iter().map(least).sum();
    let mut hints: Vec<(usize, Hint)> = Vec::new();
    for candidate in line {
        reserved -= least(candidate);
        let fitting = |room| candidate.forms.iter().find(|form| width(form) <= room).cloned();
        let shortest = || candidate.forms.iter().min_by_key(|form| width(form)).cloned();
        let label = fitting(room.saturating_sub(reserved))
            .or_else(|| shortest().filter(|form| width(form) <= room || may_cut && room > GAP))
            .map(|label| cut(label, room));
        if let Some(label) =
            label.filter(|label| hints.iter().all(|(_, hint)| hint.label != *label))
        {
            room = room.saturating_sub(width(&label) + GAP);
            hints.push((
                candidate.site,
                Hint { offset: candidate.offset, label, explains: candidate.explains },
            ));
        }
    }
    hints
}

impl<'a> Claim<'a> {
    pub fn view<'v>(&self, reader: &mut Reader, folding: Folding<'v>) -> View<'v>
    where
        'a: 'v,
    {
        let assumes = reader.assumes_of(self.contents.parts.iter().map(|part| part.value));
        View { state: self.state, token: self.token, assumes, target: self.target, folding }
    }

    /// The labels worth showing. `target` is `None` for a returned value. `mentioned` are the
    /// variables that the source has already, and `is_new` judges a printed value.
    fn forms(
        &self,
        reader: &mut Reader<'a>,
        target: Option<&str>,
        mentioned: &[crate::source::Name],
        is_new: impl Fn(&str) -> bool,
    ) -> Vec<String> {
        let (settings, room) = (reader.subject.settings, room(reader.subject));
        let mut forms: Vec<String> = Vec::new();
        for folding in [Folding::None, Folding::Except(mentioned), Folding::Except(&[])] {
            let view = self.view(reader, folding);
            if let (Notation::Paper, [part]) = (settings.notation, self.contents.parts.as_slice()) {
                let value = paper_notation(reader, part.value.term, room);
                let is_shown = settings.show_all || value != "⊤";
                return Vec::from_iter(
                    is_shown.then(|| cut(label(target, view.assumes, &value), room)),
                );
            }
            let mut printer = Printer::new(reader, Some(view), 2 * room);
            let value = self.contents.print(&mut printer);
            let form = label(target, view.assumes, &value);
            let width = form.chars().count();
            if settings.show_all {
                forms.push(form);
            } else if is_legible(&printer.notes) && width <= room {
                if !is_new(&value) {
                    break;
                }
                forms.push(form);
            } else {
                continue;
            }
            if width <= room / 3 {
                break;
            }
        }
        forms
    }
}

/// Whether a reader can take in the text without a hover.
fn is_legible(notes: &Notes) -> bool {
    !notes.is_cut && !notes.is_vague && notes.numbered.is_empty() && notes.olds <= OLD_LIMIT
}

/// `x = 1`, `x ≈ 1`, `returns 1` or `returns ≈ 1`.
pub fn label(target: Option<&str>, assumes: Assumes, value: &str) -> String {
    match (target, assumes == Assumes::NOTHING) {
        (Some(target), true) => format!("{target} = {value}"),
        (Some(target), false) => format!("{target} ≈ {value}"),
        (None, true) => format!("returns {value}"),
        (None, false) => format!("returns ≈ {value}"),
    }
}
